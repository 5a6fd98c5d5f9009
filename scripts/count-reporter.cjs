/** A jest reporter that ends the output with the totals. A file that could not run counts as one failure. */
module.exports = class CountReporter {
  onRunComplete(_contexts, results) {
    const failed = results.numFailedTests + results.numRuntimeErrorTestSuites;
    // jest prints its own summary after every other reporter.
    setImmediate(() => process.stderr.write(`${results.numPassedTests} passed, ${failed} failed\n`));
  }
};
