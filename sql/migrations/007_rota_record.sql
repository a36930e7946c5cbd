-- Everyone who has been on the rota. `person` is what its tables call them.
CREATE TABLE rota_member (
    person VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    staff_id VARCHAR,
    calendar_id VARCHAR NOT NULL,
    former_names VARCHAR[] NOT NULL,
    is_listed BOOLEAN NOT NULL,
    is_erased BOOLEAN NOT NULL
);

-- What each staff file said of the days to come, when the last edition read it.
CREATE TABLE rota_file_entry (
    setting VARCHAR NOT NULL,  -- its key under [staff]
    file VARCHAR NOT NULL,
    file_rows BIGINT NOT NULL,
    person VARCHAR NOT NULL,
    day DATE NOT NULL          -- on the staff list, the person's last
);

-- Each edition, with its row of rota_summary. Rows are only ever added.
CREATE TABLE rota_edition (
    edition INTEGER NOT NULL,
    run_id VARCHAR NOT NULL,
    made_at TIMESTAMP,
    made_at_utc TIMESTAMP,
    made_by VARCHAR,
    reason VARCHAR,            -- null for the last edition before this format
    first_day DATE NOT NULL,
    fixed_until DATE NOT NULL,
    last_day DATE NOT NULL,
    people INTEGER NOT NULL,
    shifts INTEGER NOT NULL,
    open_shifts INTEGER NOT NULL,
    changes INTEGER NOT NULL
);

-- What each edition added to the rota and took from it. Rows are only ever added, and those up to
-- an edition sum to the rota as it then stood. staging/rota_facts.sql gives the kinds.
CREATE TABLE rota_log (
    edition INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    person VARCHAR,
    day DATE NOT NULL,
    queue VARCHAR,
    shift_start TIMESTAMP,
    shift_start_utc TIMESTAMP,
    shift_end TIMESTAMP,
    shift_end_utc TIMESTAMP,
    is_extra BOOLEAN,
    paid_hours DOUBLE,
    break_minutes INTEGER,
    staff INTEGER NOT NULL     -- negative where the edition took it away
);
