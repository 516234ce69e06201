// htimer/sockets: feeds what arrives on UDP, TCP and TLS sockets into a scheduler, and sends the replies.

export type { ReceiveOptions } from './features/sockets/options.js';
export { type Receiver, type ReceiverStats, receive } from './features/sockets/receiver.js';
