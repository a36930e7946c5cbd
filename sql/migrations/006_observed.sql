-- The logs and settings that each source's observed service was last counted from.
CREATE TABLE observed_source (source VARCHAR, fingerprint VARCHAR);
