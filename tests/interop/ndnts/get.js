// node get.js ROUTER NAME: write the latest version of NAME to standard output, using NDNts.
import { TcpTransport, UdpTransport, UnixTransport } from "@ndn/node-transport";
import { digestSigning } from "@ndn/packet";
import { retrieveMetadata } from "@ndn/rdr";
import { fetch } from "@ndn/segmented-object";

const [router, name] = process.argv.slice(2);
const { protocol, hostname, port, pathname } = new URL(router);
const face = await {
  "unix:": () => UnixTransport.createFace({}, pathname),
  "tcp:": () => TcpTransport.createFace({}, hostname, Number(port)),
  "udp:": () => UdpTransport.createFace({}, hostname, Number(port)),
}[protocol]();

const metadata = await retrieveMetadata(name, { retx: 3, verifier: digestSigning });
const content = await fetch(metadata.name, { verifier: digestSigning });
face.close();
process.stdout.write(content, () => process.exit(0));
