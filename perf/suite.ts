import { fileURLToPath } from 'node:url';

/** The folder of the built suite. */
export const SUITE = fileURLToPath(new URL('.', import.meta.url));
