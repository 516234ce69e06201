// htimer/sockets: feeds what arrives on UDP, TCP and TLS sockets into a scheduler, and sends the replies.

export type { ReceiveOptions } from './sockets/options.js';
export { type Receiver, receive } from './sockets/receiver.js';
export type { ReceiverStats } from './sockets/transport.js';
