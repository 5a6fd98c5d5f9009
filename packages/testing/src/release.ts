/** The long-term-support release. */
export const DEFAULT_VERSION = '5.26.30';

/** How one Neo4j version is run. */
export interface Release {
  /** The Java versions that it supports, oldest first. */
  readonly java: readonly [number, number];
  readonly mainClass: string;
  /** `neo4j.conf` settings for a quiet, small test server, whatever the runtime. */
  readonly settings: Readonly<Record<string, string>>;
}

const COMMON_SETTINGS = {
  'dbms.usage_report.enabled': 'false',
  'client.allow_telemetry': 'false',
  'db.tx_log.preallocate': 'false',
  'server.memory.pagecache.size': '512m',
  'dbms.security.auth_minimum_password_length': '1',
  // A test of a wrong password must not lock the next test out.
  'dbms.security.auth_max_failed_attempts': '0',
};

/** Tells the 5.x line from the calendar-versioned one. */
export function releaseOf(version: string): Release {
  if (version.startsWith('5.')) {
    return { java: [17, 21], mainClass: 'org.neo4j.server.CommunityEntryPoint', settings: COMMON_SETTINGS };
  }
  return {
    java: [21, 25],
    mainClass: 'org.neo4j.server.Neo4jCommunity',
    settings: {
      ...COMMON_SETTINGS,
      'dbms.fleet_manager.enabled': 'false',
      'server.fleet_discovery.enabled': 'false',
      'db.query.default_language': 'CYPHER_25',
      // Earlier calendar releases may not know all of these, and would refuse to start.
      ...(version < '2026.08' && { 'server.config.strict_validation.enabled': 'false' }),
    },
  };
}
