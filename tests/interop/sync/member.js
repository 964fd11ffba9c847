// node member.js SOCKET GROUP NAME: a member of a sync group, as member.py.
import { createInterface } from "node:readline";

import { consume, produce } from "@ndn/endpoint";
import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Data, digestSigning, Name } from "@ndn/packet";
import { SvSync } from "@ndn/svs";

const [socket, group, name] = process.argv.slice(2);
enableNfdPrefixReg(await UnixTransport.createFace({}, socket));

const published = [];
produce(name, async (interest) => {
  const text = published[Number(interest.name.at(-1).text) - 1];
  return new Data(interest.name, new TextEncoder().encode(text));
});

const sync = await SvSync.create({ syncPrefix: new Name(group), signer: digestSigning });
sync.addEventListener("update", async (update) => {
  for (const number of update.seqNums()) {
    const data = await consume(update.id.append(`${number}`), { retx: 5 });
    console.log(new TextDecoder().decode(data.content));
  }
});

for await (const line of createInterface({ input: process.stdin })) {
  sync.get(name).seqNum = published.push(line);
}
process.exit(0);
