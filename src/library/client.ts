/** `drem/client`: the websocket client. It loads none of the emulator. */
export type { Client, ClientOptions, ClientStatus } from '../../server/client/client.js';
export { connect } from '../../server/client/connect.js';
export {
  PROTOCOL_VERSION,
  type FrameOf,
  type RunEvent,
  type ServerFrame,
} from '../../server/protocol/events.js';
export type { RunPicture } from '../../server/protocol/picture.js';
export type { Request as ServerRequest } from '../../server/protocol/requests.js';
