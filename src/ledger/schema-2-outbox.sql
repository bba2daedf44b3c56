-- Schema 2 also adds the messages for the operator, and the times of backups.

-- A repository goes by its name here, because one whose config never worked has no row of its own.
CREATE TABLE receivers (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    repository TEXT NOT NULL,
    key TEXT NOT NULL,                       -- its kind, and a hash of its address
    told TEXT,                               -- JSON: what its messages have said so far
    error TEXT,                              -- why its oldest message could not be sent
    UNIQUE (repository, key)
) STRICT;

-- Messages that their receiver has not taken yet.
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    receiver INTEGER NOT NULL,
    uid TEXT NOT NULL,
    time INTEGER NOT NULL,
    event TEXT NOT NULL,
    text TEXT NOT NULL
) STRICT;
CREATE INDEX outbox_by_receiver ON outbox (receiver);

CREATE TRIGGER receiver_removed AFTER DELETE ON receivers BEGIN
    DELETE FROM outbox WHERE receiver = old.id;
END;

CREATE TRIGGER receivers_follow_rename AFTER UPDATE OF name ON repositories
WHEN old.name <> new.name BEGIN
    DELETE FROM receivers WHERE repository = new.name;
    UPDATE receivers SET repository = new.name WHERE repository = old.name;
END;

CREATE INDEX deposits_needing_person ON deposits (repository)
WHERE state IN ('stalled', 'refused', 'unknown') AND NOT is_skipped;

CREATE TABLE backups (time INTEGER PRIMARY KEY) STRICT;
