-- Schema 2 also follows each package into Rosetta.

-- One row for each version, whether or not its repository deposits. The row names its object by
-- key, so that the journal of deposits can be read before or after that of packages.
CREATE TABLE deposits (
    id INTEGER PRIMARY KEY,
    repository INTEGER NOT NULL,
    key TEXT NOT NULL,
    number INTEGER NOT NULL,
    package TEXT NOT NULL,
    written INTEGER NOT NULL,
    -- The newest entry of the journal, as JSON. The other columns repeat what queries need of it.
    entry TEXT,
    revision INTEGER NOT NULL DEFAULT 0,
    state TEXT NOT NULL DEFAULT 'waiting',
    is_skipped INTEGER NOT NULL DEFAULT 0,
    task TEXT DEFAULT 'submit',              -- what a run has to do for it, if anything
    UNIQUE (key, repository, number)
) STRICT;
CREATE INDEX deposits_by_task ON deposits (repository, task, written) WHERE task IS NOT NULL;

-- A repository has a row here from its first deposit run on.
CREATE TABLE deposit_runs (
    repository INTEGER PRIMARY KEY,
    journal_position TEXT,
    error TEXT                               -- why the last run could not use Rosetta or the folder
) STRICT;

CREATE TABLE deposit_counts (
    repository INTEGER NOT NULL,
    state TEXT NOT NULL,
    is_skipped INTEGER NOT NULL,
    packages INTEGER NOT NULL,
    PRIMARY KEY (repository, state, is_skipped)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER deposit_counted AFTER INSERT ON deposits BEGIN
    INSERT INTO deposit_counts VALUES (new.repository, new.state, new.is_skipped, 1)
    ON CONFLICT DO UPDATE SET packages = packages + 1;
END;

CREATE TRIGGER deposit_changed AFTER UPDATE OF state, is_skipped ON deposits
WHEN (old.state, old.is_skipped) <> (new.state, new.is_skipped) BEGIN
    UPDATE deposit_counts SET packages = packages - 1
    WHERE (repository, state, is_skipped) = (old.repository, old.state, old.is_skipped);
    INSERT INTO deposit_counts VALUES (new.repository, new.state, new.is_skipped, 1)
    ON CONFLICT DO UPDATE SET packages = packages + 1;
END;

CREATE TRIGGER version_waits AFTER INSERT ON versions BEGIN
    INSERT INTO deposits (repository, key, number, package, written)
    SELECT repository, key, new.number, new.name, new.time FROM objects WHERE id = new.object
    ON CONFLICT DO NOTHING;
END;

INSERT INTO deposits (repository, key, number, package, written)
SELECT repository, key, number, name, time FROM versions JOIN objects ON objects.id = object;
