-- Schema 1. Times are milliseconds since 1970. Digests are the first 16 bytes of a SHA-256.

CREATE TABLE repositories (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    config_digest TEXT,
    reading_digest BLOB,
    facts TEXT,                              -- JSON: what the endpoint told about itself
    last_start INTEGER,
    last_end INTEGER,                        -- NULL while a run goes on, or after it was interrupted
    last_success INTEGER,
    last_error TEXT,
    failures INTEGER NOT NULL DEFAULT 0,     -- runs in a row that ended in an error
    warnings TEXT,                           -- JSON: those of the last harvest
    audit_from INTEGER,                      -- the next audit is counted from here
    audit_tried INTEGER,
    audit_error TEXT,
    runs INTEGER NOT NULL DEFAULT 0,
    errors INTEGER NOT NULL DEFAULT 0        -- failed runs and records, ever
) STRICT;

CREATE TABLE lists (
    id INTEGER PRIMARY KEY,
    repository INTEGER NOT NULL,
    endpoint TEXT NOT NULL,
    prefix TEXT NOT NULL,
    set_spec TEXT NOT NULL,
    audit INTEGER NOT NULL,
    bookmark INTEGER,
    full_size INTEGER,                       -- of the last list without `from`
    position TEXT,                           -- JSON: the token of an unfinished list
    pass INTEGER NOT NULL DEFAULT 0,
    UNIQUE (repository, endpoint, prefix, set_spec, audit)
) STRICT;

-- What the running list has brought so far, and on which pass last.
CREATE TABLE listed (
    list INTEGER NOT NULL,
    record INTEGER NOT NULL,
    pass INTEGER NOT NULL,
    PRIMARY KEY (list, record)
) STRICT, WITHOUT ROWID;

CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    repository INTEGER NOT NULL,
    oai_identifier TEXT NOT NULL,
    key TEXT,
    handle TEXT,
    title TEXT,
    state TEXT NOT NULL,
    reasons TEXT NOT NULL DEFAULT '',        -- separated by spaces
    detail TEXT,
    attempts INTEGER NOT NULL DEFAULT 0,     -- failures in a row
    due INTEGER,                             -- when a held record is tried again
    object INTEGER,
    UNIQUE (oai_identifier, repository)
) STRICT;
CREATE INDEX records_by_key ON records (key) WHERE key IS NOT NULL;
CREATE INDEX records_by_handle ON records (handle) WHERE handle IS NOT key;
CREATE INDEX records_by_reason ON records (repository, state, reasons) WHERE reasons <> '';
CREATE INDEX records_by_due ON records (repository, due) WHERE due IS NOT NULL;

-- What was last seen of a record in each format.
CREATE TABLE sources (
    record INTEGER NOT NULL,
    prefix TEXT NOT NULL,
    datestamp TEXT,
    digest BLOB NOT NULL,
    PRIMARY KEY (record, prefix)
) STRICT, WITHOUT ROWID;

-- The records themselves, in zstd, until a package holds them.
CREATE TABLE payloads (
    record INTEGER NOT NULL,
    prefix TEXT NOT NULL,
    datestamp TEXT,
    inherited TEXT NOT NULL,
    received BLOB NOT NULL,
    UNIQUE (record, prefix)
) STRICT;

-- Work to do. A record that changes gets a new ticket, which voids the old one.
CREATE TABLE queue (
    ticket INTEGER PRIMARY KEY AUTOINCREMENT,
    repository INTEGER NOT NULL,
    record INTEGER NOT NULL UNIQUE,
    need TEXT NOT NULL
) STRICT;
CREATE INDEX queue_by_repository ON queue (repository, need);

CREATE TABLE objects (
    id INTEGER PRIMARY KEY,
    repository INTEGER NOT NULL,
    key TEXT NOT NULL,
    key_kind TEXT NOT NULL,
    owner INTEGER NOT NULL,                  -- a record
    fingerprint BLOB,                        -- digests of sources, description, links and files
    UNIQUE (key, repository)
) STRICT;
CREATE INDEX objects_by_owner ON objects (owner);

CREATE TABLE versions (
    object INTEGER NOT NULL,
    number INTEGER NOT NULL,
    name TEXT NOT NULL,
    time INTEGER NOT NULL,
    files INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    cause TEXT NOT NULL,
    PRIMARY KEY (object, number)
) STRICT, WITHOUT ROWID;

-- Packages that are flushed and about to be renamed into place.
CREATE TABLE intents (
    repository INTEGER NOT NULL,
    staged TEXT NOT NULL,
    settlement TEXT NOT NULL,                -- JSON
    PRIMARY KEY (repository, staged)
) STRICT, WITHOUT ROWID;

-- Changes of state. A record that went straight into a package has none.
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    record INTEGER NOT NULL,
    time INTEGER NOT NULL,
    state TEXT NOT NULL,
    reasons TEXT NOT NULL,
    detail TEXT
) STRICT;
CREATE INDEX events_by_record ON events (record);

-- What `reharvest` asks of whichever process holds the repository.
CREATE TABLE requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    repository TEXT NOT NULL,
    target TEXT NOT NULL,
    force INTEGER NOT NULL,
    time INTEGER NOT NULL,
    taken INTEGER NOT NULL DEFAULT 0,
    answer TEXT                              -- JSON
) STRICT;

-- Totals, so that no overview has to scan the records.
CREATE TABLE days (
    repository INTEGER NOT NULL,
    day INTEGER NOT NULL,                    -- days since 1970, in UTC
    packages INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    PRIMARY KEY (repository, day)
) STRICT, WITHOUT ROWID;

CREATE TABLE counts (
    repository INTEGER NOT NULL,
    state TEXT NOT NULL,
    reasons TEXT NOT NULL,
    records INTEGER NOT NULL,
    PRIMARY KEY (repository, state, reasons)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER count_new AFTER INSERT ON records BEGIN
    INSERT INTO counts VALUES (new.repository, new.state, new.reasons, 1) ON CONFLICT DO UPDATE SET records = records + 1;
END;

CREATE TRIGGER count_changed AFTER UPDATE OF state, reasons ON records
WHEN (old.state, old.reasons) <> (new.state, new.reasons) BEGIN
    UPDATE counts SET records = records - 1 WHERE (repository, state, reasons) = (old.repository, old.state, old.reasons);
    INSERT INTO counts VALUES (new.repository, new.state, new.reasons, 1) ON CONFLICT DO UPDATE SET records = records + 1;
END;

-- A duplicate gets its turn when another record gives up the key.
CREATE TRIGGER key_given_up AFTER UPDATE OF key, state ON records
WHEN old.key IS NOT new.key OR new.state = 'deleted' BEGIN
    UPDATE records SET due = 0 WHERE key = old.key AND +repository = old.repository AND +reasons = 'duplicate-key';
END;
