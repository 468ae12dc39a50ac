import react from '@vitejs/plugin-react'
import { defineConfig } from 'vite'

export default defineConfig({
  plugins: [react()],
  build: { manifest: true, rolldownOptions: { input: 'client/main.tsx' } },
  // Waybill is told this port, so Vite must not move to another.
  server: { port: 5173, strictPort: true },
})
