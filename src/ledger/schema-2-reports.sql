-- Schema 2 also adds what the yearly report and the status page need.

ALTER TABLE repositories ADD identify_warning TEXT;  -- why the last call of <identify> failed

ALTER TABLE records ADD url TEXT;                    -- the record's own page
ALTER TABLE records ADD first_listed INTEGER;
-- The condition holds for every row. It keeps these two indexes from queries that do not ask for them.
CREATE INDEX deposits_by_state ON deposits (repository, state) WHERE state <> '';
CREATE INDEX records_by_state ON records (repository, state) WHERE state <> '';
CREATE INDEX held_updates ON records (repository, detail) WHERE reasons = 'update-held';

-- The words of each record's title, under the record's id.
CREATE VIRTUAL TABLE titles USING fts5 (
    title, content = '', contentless_delete = 1, tokenize = 'unicode61 remove_diacritics 2'
);
INSERT INTO titles (rowid, title) SELECT id, title FROM records WHERE title IS NOT NULL;

ALTER TABLE versions ADD inventory TEXT;             -- JSON: the licence and the formats

-- Totals for each day, so that `stats` reads no versions. An empty text stands for "not noted".
CREATE TABLE format_days (
    repository INTEGER NOT NULL,
    media_type TEXT NOT NULL,
    puid TEXT NOT NULL,
    day INTEGER NOT NULL,
    files INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    PRIMARY KEY (repository, media_type, puid, day)
) STRICT, WITHOUT ROWID;
INSERT INTO format_days
SELECT repository, '', '', time / 86400000, sum(files), sum(bytes)
FROM versions JOIN objects ON objects.id = object GROUP BY 1, 4;

CREATE TABLE license_days (
    repository INTEGER NOT NULL,
    license TEXT NOT NULL,
    day INTEGER NOT NULL,
    packages INTEGER NOT NULL,
    PRIMARY KEY (repository, license, day)
) STRICT, WITHOUT ROWID;
INSERT INTO license_days SELECT repository, '', day, packages FROM days;

-- What users have asked for on the status page or by the API, and how it ended.
CREATE TABLE actions (
    id INTEGER PRIMARY KEY,
    batch INTEGER NOT NULL,                  -- the first action that was posted with this one
    time INTEGER NOT NULL,
    user TEXT NOT NULL,
    repository TEXT NOT NULL,
    kind TEXT NOT NULL,
    target TEXT NOT NULL,                    -- a handle, the reasons to retry, or a package
    request INTEGER,                         -- the row in `requests` of a re-harvest
    record INTEGER,
    taken INTEGER NOT NULL DEFAULT 0,        -- whether a run has begun to serve it
    outcome TEXT
) STRICT;
CREATE INDEX actions_by_batch ON actions (batch);
CREATE INDEX actions_by_record ON actions (record) WHERE record IS NOT NULL;
CREATE INDEX actions_by_kind ON actions (kind, repository);
CREATE INDEX open_actions ON actions (request) WHERE outcome IS NULL;

CREATE TRIGGER request_failed AFTER UPDATE OF answer ON requests BEGIN
    UPDATE actions SET outcome = new.answer ->> 'error' WHERE request = new.id AND outcome IS NULL;
END;

CREATE TRIGGER request_expired AFTER DELETE ON requests BEGIN
    UPDATE actions SET outcome = 'no run took it up within a week'
    WHERE request = old.id AND outcome IS NULL;
END;
