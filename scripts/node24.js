// Runs Node 24 with this script's arguments.
import { spawnSync } from 'node:child_process';
import { nodeOfVersion } from './node-versions.js';

process.exitCode = spawnSync(nodeOfVersion(24), process.argv.slice(2), { stdio: 'inherit' }).status ?? 1;
