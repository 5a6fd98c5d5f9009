/** @type {import('jest').Config} */
module.exports = {
  roots: ['<rootDir>/packages', '<rootDir>/test'],
  testMatch: ['<rootDir>/packages/*/src/**/*.test.ts', '<rootDir>/test/**/*.test.ts'],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        swcrc: false,
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
          keepClassNames: true,
        },
      },
    ],
  },
  moduleNameMapper: {
    '^optigraph$': '<rootDir>/packages/core/src/index.ts',
    '^optigraph/(\\w+)$': '<rootDir>/packages/core/src/$1.ts',
    '^@optigraph/([\\w-]+)$': '<rootDir>/packages/$1/src/index.ts',
  },
  // Neo4j Community has one database, so the files share one server and take turns.
  maxWorkers: 1,
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  testTimeout: 180_000,
  reporters: ['default', '<rootDir>/scripts/count-reporter.cjs'],
};
