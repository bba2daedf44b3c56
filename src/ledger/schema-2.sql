-- Schema 2 adds the journal, adoptions, audits of files and what a package was made of.

ALTER TABLE repositories ADD journal_position TEXT;  -- how much of the journal this ledger knows
ALTER TABLE repositories ADD journal_formats TEXT;   -- JSON: the chosen formats that the journal names
ALTER TABLE repositories ADD record_warnings TEXT;   -- JSON: a copy of the distinct records.warning
ALTER TABLE repositories ADD audit_warnings TEXT;    -- JSON: those of the last audit
ALTER TABLE repositories ADD holds_updates INTEGER NOT NULL DEFAULT 0;  -- maxUpdates was passed
ALTER TABLE repositories ADD file_audit_started INTEGER;                -- NULL between audits of files

ALTER TABLE lists ADD newest INTEGER;                -- the newest datestamp on any complete list
UPDATE lists SET newest = (
    SELECT 1000 * max(unixepoch(datestamp)) FROM sources JOIN records ON records.id = record
    WHERE records.repository = lists.repository AND sources.prefix = lists.prefix
) WHERE bookmark IS NOT NULL;
-- A full list that was empty must be asked for again.
UPDATE lists SET bookmark = NULL WHERE full_size = 0;

ALTER TABLE records ADD listed_as_deleted INTEGER NOT NULL DEFAULT 0;   -- by the last list that had it
ALTER TABLE records ADD warning TEXT;                -- what `status` says while the record is packaged
ALTER TABLE records ADD files_audited INTEGER;
UPDATE records SET listed_as_deleted = 1 WHERE id IN (SELECT record FROM queue WHERE need = 'confirmation');
UPDATE records SET warning = detail WHERE state = 'packaged' AND detail IS NOT NULL;
CREATE INDEX records_by_warning ON records (repository, warning) WHERE warning IS NOT NULL;

-- From here on, objects.owner is 0 for an adopted object that no record has claimed yet.
ALTER TABLE objects ADD contents TEXT;               -- JSON: the fields and files of the newest version
ALTER TABLE objects ADD has_unchecked_files INTEGER NOT NULL DEFAULT 1; -- 0: every file has a stated checksum
ALTER TABLE objects ADD is_in_doubt INTEGER NOT NULL DEFAULT 0;         -- its last package may not have gone out
ALTER TABLE objects ADD is_adopted INTEGER NOT NULL DEFAULT 0;
ALTER TABLE objects ADD adopted_on TEXT;             -- the day on which the archive took it
ALTER TABLE objects ADD ie_pid TEXT;
UPDATE objects SET is_in_doubt = 1 WHERE fingerprint IS NULL;
