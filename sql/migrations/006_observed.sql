-- The logs and settings that each source's observed service was last counted from.
CREATE TABLE observed_source (source VARCHAR, fingerprint VARCHAR);

-- What each slow step of a week's planning last gave, and the fingerprint of its inputs.
CREATE TABLE saved_work (
    queue VARCHAR, week_start DATE, step VARCHAR, fingerprint VARCHAR, result BLOB
);

-- The intervals that were set aside because their count is blank.
CREATE TABLE blank_count (file_id BIGINT NOT NULL, queue VARCHAR NOT NULL, moment TIMESTAMP NOT NULL);
