// NDNts in a browser. Bundled with esbuild, and called by test_browser.py.
import { produce } from "@ndn/endpoint";
import { invoke } from "@ndn/nfdmgmt";
import { Data, digestSigning, Name } from "@ndn/packet";
import { retrieveMetadata } from "@ndn/rdr";
import { fetch } from "@ndn/segmented-object";
import { WsTransport } from "@ndn/ws-transport";

globalThis.connect = async (router) => {
  await WsTransport.createFace({}, router);
};

// The SHA-256 of the latest version of a file, as a list of bytes.
globalThis.digestOf = async (name) => {
  const metadata = await retrieveMetadata(name, { retx: 3, verifier: digestSigning });
  const content = await fetch(metadata.name, { verifier: digestSigning });
  return [...new Uint8Array(await crypto.subtle.digest("SHA-256", content))];
};

// Answer every Interest under a prefix with a text, and return the status of the registration.
globalThis.serve = async (prefix, text) => {
  const content = new TextEncoder().encode(text);
  produce(prefix, async ({ name }) => new Data(name, content), { dataSigner: digestSigning });
  const options = { prefix: new Name("/localhop/nfd"), cOpts: { retx: 3 } };
  return (await invoke("rib/register", { name: new Name(prefix) }, options)).statusCode;
};
