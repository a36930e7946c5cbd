-- A row of log_file is now one export: what a file held at one time. A file that is written over
-- has several.
ALTER TABLE log_file ADD COLUMN mapping VARCHAR;     -- JSON: the settings that it was read under
ALTER TABLE log_file ADD COLUMN zone_rules VARCHAR;  -- the edition that its times were checked by
ALTER TABLE log_file ADD COLUMN is_latest BOOLEAN DEFAULT true;  -- false once written over
ALTER TABLE log_file ADD COLUMN is_whole BOOLEAN DEFAULT true;   -- false once partly replaced
ALTER TABLE log_file ADD COLUMN received BIGINT DEFAULT 0;       -- the file_id of its first reading
ALTER TABLE log_file ADD COLUMN former_paths VARCHAR[] DEFAULT [];

-- Worked out anew after every ingest, by tasks/ingest/reconcile.py.
ALTER TABLE log_file ADD COLUMN newness BIGINT DEFAULT 0;  -- null until then
ALTER TABLE log_file ADD COLUMN counted BOOLEAN DEFAULT true;
ALTER TABLE log_file ADD COLUMN site VARCHAR;
ALTER TABLE log_file ADD COLUMN has_old_id BOOLEAN DEFAULT false;

-- A row that another export holds too, read under a newer mapping.
CREATE TABLE superseded_row (
    file_id BIGINT NOT NULL,
    line BIGINT NOT NULL
);

-- Of a row that `where` left out, only its time: it shows what the export covers.
CREATE TABLE filtered_row (
    file_id BIGINT NOT NULL,
    moment TIMESTAMP,
    age DOUBLE
);

ALTER TABLE logged_call ADD COLUMN site VARCHAR;
