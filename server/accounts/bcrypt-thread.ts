// Checks one password against one bcrypt hash, in a thread of its own.

import { parentPort, workerData } from 'node:worker_threads'
import { compareSync } from 'bcryptjs'

parentPort!.postMessage(compareSync(...(workerData as [password: string, hash: string])))
