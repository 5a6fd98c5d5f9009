import { fileURLToPath } from 'node:url';

/** @type {import('next').NextConfig} */
export default {
  // Every bundle then uses one copy of each, so they can share the driver.
  serverExternalPackages: ['optigraph', 'neo4j-driver'],

  // Optigraph needs none of the rest. It names the folder of the outer lockfile, and turns off what calls out or writes files.
  turbopack: { root: fileURLToPath(new URL('../..', import.meta.url)) },
  agentRules: false,
  experimental: { agentUpgrade: false, mcpServer: false },
};
