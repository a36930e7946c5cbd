-- A row may be only a part of a call or failure. Parts are folded when they are read back, as
-- they can lie in several exports.
ALTER TABLE logged_call ADD COLUMN fold_id VARCHAR;
-- 'legs' or 'updates'; or of an event, 'arrives', 'starts', 'opens' (both at once) or 'ends'.
ALTER TABLE logged_call ADD COLUMN step VARCHAR;

-- Its kind may now be 'alarm' or 'all clear' too.
ALTER TABLE logged_failure ADD COLUMN fold_id VARCHAR;
