-- The private tables. Published ones are declared in warehouse/tables/.
CREATE SEQUENCE next_file_id;
CREATE SEQUENCE next_version_id;

CREATE TABLE log_file (
    file_id BIGINT NOT NULL,
    source VARCHAR NOT NULL,
    path VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    reading VARCHAR NOT NULL,  -- digest of the settings that it was read under
    in_use BOOLEAN NOT NULL,   -- false once the source's `files` no longer names it
    run_id VARCHAR NOT NULL,
    rows_read BIGINT NOT NULL,
    rows_kept BIGINT NOT NULL,
    rows_filtered BIGINT NOT NULL,
    rows_set_aside BIGINT NOT NULL,
    last_arrival TIMESTAMP
);

-- Every file keeps all its rows, so that replacing one file never loses another's calls.
CREATE TABLE logged_call (
    file_id BIGINT NOT NULL,
    line BIGINT NOT NULL,
    queue VARCHAR NOT NULL,
    call_id VARCHAR,
    arrived TIMESTAMP NOT NULL,
    arrived_utc TIMESTAMP NOT NULL,
    wait_s DOUBLE,
    service_s DOUBLE,          -- null: imputed anew for each planned week, from its own history
    imputed_because VARCHAR,
    response_s DOUBLE,
    abandoned BOOLEAN NOT NULL,
    overflow BOOLEAN NOT NULL,
    custody BOOLEAN NOT NULL,
    type VARCHAR,
    priority VARCHAR,
    calls DOUBLE NOT NULL      -- 1, or the total of an interval
);

CREATE TABLE logged_failure (
    file_id BIGINT NOT NULL,
    line BIGINT NOT NULL,
    row_id VARCHAR,
    site VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,     -- 'failure', or the 'start' or 'end' of an asset's window
    age DOUBLE,
    failed TIMESTAMP,
    repaired TIMESTAMP,
    count DOUBLE NOT NULL,
    fleet_size DOUBLE
);

CREATE TABLE unusable_row (
    file_id BIGINT NOT NULL,
    line BIGINT NOT NULL,
    reason VARCHAR NOT NULL,
    value VARCHAR
);

-- Results are only ever added. A version of the part 'recommended' is its own parent.
CREATE TABLE plan_version (
    version_id BIGINT NOT NULL,
    parent_id BIGINT NOT NULL,
    run_id VARCHAR NOT NULL,
    queue VARCHAR NOT NULL,    -- or fleet
    week_start DATE NOT NULL,
    part VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    settings VARCHAR,          -- the text of watchbill.toml, on a parent
    files VARCHAR              -- JSON, likewise
);

CREATE TABLE current_roster (
    queue VARCHAR NOT NULL,
    roster JSON NOT NULL
);
