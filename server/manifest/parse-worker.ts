import { parentPort, workerData } from 'node:worker_threads'
import { parseManifest } from './parse.js'

const { file, bytes } = workerData as { file: string; bytes: Uint8Array }
parentPort?.postMessage(parseManifest(file, bytes))
