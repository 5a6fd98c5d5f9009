/**
 * What a status code means where nothing can have been committed. `driver-errors.ts` has the error for each.
 *
 * - `transient`: the same work may succeed if it is run again.
 * - `query`: the statement is at fault.
 * - `refused`: any other failure that a rerun would not cure.
 */
export type Meaning =
  | 'transient'
  | 'query'
  | 'refused'
  | 'constraint'
  | 'credentials'
  | 'token'
  | 'no database'
  | 'timeout'
  | 'terminated'
  | 'memory pool'
  | 'too large';

/** What a status code proves when it answers a commit, or a statement that commits by itself. */
export type Outcome = 'rolled back' | 'unknown';

type Row = readonly [beforeCommit: Meaning, inAnswerToCommit: Outcome];

/**
 * Every error code of Neo4j 5.26 and 2026.08, without its `Neo.`, and the few that only Enterprise servers send.
 * `rolled back` is for failures that the server raises before it hands the transaction to its log. A failure of the log,
 * of replication or of a statement that was forwarded to another server can come after the commit.
 */
const TABLE: readonly (readonly [...Row, codes: string])[] = [
  [
    'transient',
    'rolled back',
    `ClientError.Cluster.NotALeader
     ClientError.General.ForbiddenOnReadOnlyDatabase
     ClientError.Security.AuthorizationExpired
     ClientError.Statement.EntityNotFound
     TransientError.ChangeDataCapture.FutureIdentifier
     TransientError.General.{EntityIdNotFound,TransactionMemoryLimit}
     TransientError.Request.{NoThreadsAvailable,ResourceExhaustion}
     TransientError.Security.{AuthProviderFailed,AuthProviderTimeout,ModifiedConcurrently}
     TransientError.Transaction.{BookmarkTimeout,ConstraintsChanged,DeadlockDetected,LockAcquisitionTimeout}
     TransientError.Transaction.{MaximumTransactionLimitReached,Outdated,QueryExecutionFailedOnTransaction}`,
  ],
  [
    'transient',
    'unknown',
    `ClientError.Cluster.Routing
     ClientError.Routing.{DbmsInPanic,RoutingFailed}
     TransientError.Cluster.{NoLeaderAvailable,ReplicationFailure}
     TransientError.Database.DatabaseUnavailable
     TransientError.General.{DatabaseUnavailable,OutOfMemoryError}
     TransientError.Statement.{ExecutionTimeout,RemoteExecutionTransientError}
     TransientError.Transaction.{Interrupted,LeaderSwitch,LeaseExpired}`,
  ],
  [
    'query',
    'rolled back',
    `ClientError.Procedure.{ProcedureCallFailed,ProcedureNotFound,ProcedureRegistrationFailed,ProcedureTimedOut,TypeError}
     ClientError.Statement.{AccessMode,ArgumentError,ArithmeticError,ConstraintVerificationFailed,ExternalResourceFailed}
     ClientError.Statement.{InvalidTargetDatabaseError,NotSystemDatabaseError,ParameterMissing,PropertyNotFound}
     ClientError.Statement.{RuntimeUnsupportedError,SemanticError,SyntaxError,TypeError}
     ClientError.Statement.{UnsupportedAdministrationCommand,UnsupportedOperationError}`,
  ],
  ['query', 'unknown', 'ClientError.Statement.RemoteExecutionClientError'],
  [
    'refused',
    'rolled back',
    `ClientError.ChangeDataCapture.InvalidIdentifier
     ClientError.Data.DataUnsupportedByStoreFormat
     ClientError.Database.{ExistingAliasFound,ExistingDatabaseFound,IllegalAliasChain}
     ClientError.Fabric.AccessMode
     ClientError.General.{InvalidArguments,UpgradeRequired,WriteOnReadOnlyAccessDatabase}
     ClientError.Request.{Invalid,InvalidFormat}
     ClientError.Schema.{ConstraintAlreadyExists,ConstraintNotFound,ConstraintViolation,ConstraintWithNameAlreadyExists}
     ClientError.Schema.{EquivalentSchemaRuleAlreadyExists,ForbiddenOnConstraintIndex,IndexAlreadyExists,IndexMultipleFound}
     ClientError.Schema.{IndexNotApplicable,IndexNotFound,IndexWithNameAlreadyExists,RepeatedLabelInSchema}
     ClientError.Schema.{RepeatedPropertyInCompositeSchema,RepeatedRelationshipTypeInSchema,SchemaRuleEntrySizeLimitError}
     ClientError.Schema.{TokenLengthError,TokenNameError}
     ClientError.Security.Forbidden
     ClientError.Transaction.{ForbiddenDueToTransactionType,InvalidBookmark,InvalidBookmarkMixture}
     ClientError.Transaction.{TransactionHookFailed,TransactionMarkedAsFailed,TransactionValidationFailed}
     DatabaseError.ChangeDataCapture.{Disabled,ScanFailure}
     DatabaseError.Database.DatabaseLimitReached
     DatabaseError.Schema.{ConstraintCreationFailed,ConstraintDropFailed,IndexCreationFailed,IndexDropFailed}
     DatabaseError.Schema.{LabelAccessFailed,PropertyKeyAccessFailed,RelationshipTypeAccessFailed}
     DatabaseError.Schema.{SchemaRuleAccessFailed,SchemaRuleDuplicateFound,TokenLimitReached}
     DatabaseError.Transaction.TransactionStartFailed`,
  ],
  [
    'refused',
    'unknown',
    `ClientError.Request.InvalidUsage
     ClientError.Transaction.{TransactionAccessedConcurrently,TransactionNotFound}
     DatabaseError.Database.{UnableToStartDatabase,Unknown}
     DatabaseError.Fabric.RemoteExecutionFailed
     DatabaseError.General.{IndexCorruptionDetected,SchemaCorruptionDetected,StorageDamageDetected,UnknownError}
     DatabaseError.Statement.{ExecutionFailed,RemoteExecutionFailed}
     DatabaseError.Transaction.{LinkedTransactionError,TransactionCommitFailed,TransactionLogError}
     DatabaseError.Transaction.{TransactionRollbackFailed,TransactionTerminationFailed}`,
  ],
  ['constraint', 'rolled back', 'ClientError.Schema.ConstraintValidationFailed'],
  [
    'credentials',
    'rolled back',
    'ClientError.Security.{AuthenticationRateLimit,CredentialsExpired,Unauthorized}',
  ],
  ['token', 'rolled back', 'ClientError.Security.TokenExpired'],
  ['no database', 'rolled back', 'ClientError.Database.DatabaseNotFound'],
  [
    'timeout',
    'rolled back',
    'ClientError.Transaction.{TransactionTimedOut,TransactionTimedOutClientConfiguration}',
  ],
  // Older servers call these two transient, and the driver renames them.
  ['terminated', 'rolled back', 'ClientError.Transaction.{LockClientStopped,Terminated}'],
  ['memory pool', 'rolled back', 'TransientError.General.MemoryPoolOutOfMemoryError'],
  [
    'too large',
    'rolled back',
    'ClientError.General.TransactionOutOfMemoryError TransientError.General.StackOverFlowError',
  ],
];

const ROWS = new Map<string, Row>(
  TABLE.flatMap(([meaning, outcome, codes]) =>
    codes.split(/\s+/).flatMap((group) => {
      const [prefix, names = ''] = group.split(/[{}]/);
      return names.split(',').map((name): [string, Row] => [`Neo.${prefix}${name}`, [meaning, outcome]]);
    }),
  ),
);

/** A code that the table lacks goes by its class. */
export function meaningOf(code: string): Meaning {
  const known = ROWS.get(code)?.[0];
  if (known) return known;
  if (code.startsWith('Neo.TransientError.')) return 'transient';
  return /^Neo\.ClientError\.(Statement|Procedure)\./.test(code) ? 'query' : 'refused';
}

/** A code that the table lacks proves nothing. */
export function outcomeOf(code: string): Outcome {
  return ROWS.get(code)?.[1] ?? 'unknown';
}
