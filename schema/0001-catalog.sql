-- Times are milliseconds since the epoch. Text compares by its UTF-8 bytes, which is the order that S3 lists in.

-- One row.
CREATE TABLE store (
  id                TEXT NOT NULL,
  sealing_recipient TEXT NOT NULL, -- Public half of sealing.key, by which a wrong key file is recognised.
  root_access_key   TEXT,          -- The generated root key, if one was ever needed.
  root_secret_key   TEXT,
  has_garbage       INTEGER NOT NULL DEFAULT 0,
  gc_requested      INTEGER NOT NULL DEFAULT 0,
  gc_finished_at    INTEGER NOT NULL
) STRICT;

-- One row: the state of checks and backups.
CREATE TABLE upkeep (
  scrub_after  INTEGER NOT NULL DEFAULT 0, -- The last content that the scrub read.
  scrub_due_at INTEGER NOT NULL,
  backed_up_at INTEGER,                    -- When the last complete backup took its snapshot.
  mirror_apart INTEGER NOT NULL DEFAULT 0  -- FOLDER_PREFIX is another store's, so ours has the store's id added.
) STRICT;

INSERT INTO upkeep (scrub_due_at) VALUES (unixepoch('now', '+1 day') * 1000);

-- Backups and repairs under way. While there is one, deleted content stays and garbage is not collected.
CREATE TABLE leases (
  id         TEXT PRIMARY KEY,
  expires_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- The nodes that hold our pins.
CREATE TABLE nodes (
  peer_id TEXT PRIMARY KEY
) STRICT, WITHOUT ROWID;


-- What clients see --------------------------------------------------------------------------------------------------

CREATE TABLE buckets (
  name        TEXT PRIMARY KEY,
  owner       TEXT NOT NULL,
  created_at  INTEGER NOT NULL,
  settings    TEXT NOT NULL, -- JSON
  review_from TEXT,          -- After a change of settings: objects from this key on still follow the old ones.
  sweep_at    INTEGER,       -- When its lifecycle rules are next carried out, or when the sweep under way began.
  sweep_from  TEXT           -- The key at which that sweep goes on.
) STRICT, WITHOUT ROWID;

CREATE INDEX buckets_in_review ON buckets (name) WHERE review_from IS NOT NULL;
CREATE INDEX buckets_by_sweep ON buckets (sweep_at) WHERE sweep_at IS NOT NULL;

-- The applications' keys. A signature can be checked only with the secret itself, so no hash of it would do.
CREATE TABLE keys (
  name           TEXT PRIMARY KEY, -- Also the owner id of what it creates.
  access_key     TEXT NOT NULL UNIQUE,
  secret_key     TEXT NOT NULL,
  create_buckets INTEGER NOT NULL,
  created_at     INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE grants (
  key_name   TEXT NOT NULL REFERENCES keys ON DELETE CASCADE,
  bucket     TEXT NOT NULL REFERENCES buckets ON DELETE CASCADE,
  permission TEXT NOT NULL CHECK (permission IN ('read', 'write', 'owner')),
  PRIMARY KEY (key_name, bucket)
) STRICT, WITHOUT ROWID;

-- Public host names, each of which stands for one bucket.
CREATE TABLE hosts (
  name   TEXT PRIMARY KEY,
  bucket TEXT NOT NULL REFERENCES buckets ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

CREATE TABLE objects (
  bucket      TEXT NOT NULL REFERENCES buckets,
  key         TEXT NOT NULL,
  content_id  INTEGER NOT NULL REFERENCES contents,
  form        TEXT NOT NULL CHECK (form IN ('published', 'sealed')),
  size        INTEGER NOT NULL, -- Repeats the content's, so that a listing needs no join.
  etag        TEXT NOT NULL,
  modified_at INTEGER NOT NULL,
  owner       TEXT NOT NULL,
  storage_class TEXT,
  attributes  TEXT NOT NULL,    -- JSON: headers, metadata, ACL, checksum, parts.
  PRIMARY KEY (bucket, key)
) STRICT, WITHOUT ROWID;

CREATE INDEX objects_by_content ON objects (content_id, form);

-- Sums over objects, so that a quota costs the same in a bucket of any size.
CREATE TABLE usage (
  bucket  TEXT NOT NULL REFERENCES buckets ON DELETE CASCADE,
  form    TEXT NOT NULL,
  objects INTEGER NOT NULL,
  bytes   INTEGER NOT NULL,
  PRIMARY KEY (bucket, form)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER count_inserted_object AFTER INSERT ON objects BEGIN
  INSERT INTO usage VALUES (new.bucket, new.form, 1, new.size)
    ON CONFLICT DO UPDATE SET objects = objects + 1, bytes = bytes + new.size;
END;

CREATE TRIGGER count_deleted_object AFTER DELETE ON objects BEGIN
  UPDATE usage SET objects = objects - 1, bytes = bytes - old.size WHERE bucket = old.bucket AND form = old.form;
END;

CREATE TABLE uploads (
  id         TEXT PRIMARY KEY, -- Sorts by age.
  bucket     TEXT NOT NULL REFERENCES buckets ON DELETE CASCADE,
  key        TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  active_at  INTEGER NOT NULL,
  attributes TEXT NOT NULL     -- JSON: what the finished object will carry.
) STRICT, WITHOUT ROWID;

CREATE INDEX uploads_by_key ON uploads (bucket, key, id);
CREATE INDEX uploads_by_activity ON uploads (active_at);

CREATE TABLE parts (
  upload_id   TEXT NOT NULL REFERENCES uploads ON DELETE CASCADE,
  number      INTEGER NOT NULL,
  etag        TEXT NOT NULL,
  checksum    TEXT,            -- JSON
  modified_at INTEGER NOT NULL,
  file        TEXT NOT NULL,   -- Where the part lies in the spool.
  offset      INTEGER NOT NULL,
  size        INTEGER NOT NULL,
  leaves      BLOB NOT NULL,   -- As for contents.
  PRIMARY KEY (upload_id, number)
) STRICT;

CREATE INDEX parts_by_file ON parts (file);


-- Where the bytes are -----------------------------------------------------------------------------------------------

-- Equal bytes are one content. Ids are never reused, so a job that holds one cannot mistake another content for it.
CREATE TABLE contents (
  id     INTEGER PRIMARY KEY AUTOINCREMENT,
  cid    TEXT NOT NULL UNIQUE, -- Of the plain bytes, even when only their sealed form is on the node.
  size   INTEGER NOT NULL,
  leaves BLOB                  -- The SHA-256 of each MiB while the content is spooled, otherwise NULL.
) STRICT;

-- The stretches of spool files that make up a spooled content, in order.
CREATE TABLE extents (
  content_id INTEGER NOT NULL REFERENCES contents ON DELETE CASCADE,
  position   INTEGER NOT NULL,
  file       TEXT NOT NULL,
  offset     INTEGER NOT NULL,
  size       INTEGER NOT NULL,
  PRIMARY KEY (content_id, position)
) STRICT, WITHOUT ROWID;

CREATE INDEX extents_by_file ON extents (file);

-- The tree of a content that another program built, without the content's bytes. See src/content/unixfs/outline.ts.
CREATE TABLE outlines (
  content_id INTEGER NOT NULL REFERENCES contents ON DELETE CASCADE,
  position   INTEGER NOT NULL,
  cid        TEXT NOT NULL,
  frame      BLOB NOT NULL,
  data_at    INTEGER NOT NULL,
  data_size  INTEGER NOT NULL,
  PRIMARY KEY (content_id, position)
) STRICT, WITHOUT ROWID;

-- Spool files to look at, because a row that named them has gone.
CREATE TABLE released_files (
  file TEXT PRIMARY KEY
) STRICT, WITHOUT ROWID;

CREATE TRIGGER release_extent AFTER DELETE ON extents BEGIN
  INSERT INTO released_files VALUES (old.file) ON CONFLICT DO NOTHING;
END;

CREATE TRIGGER release_part AFTER DELETE ON parts BEGIN
  INSERT INTO released_files VALUES (old.file) ON CONFLICT DO NOTHING;
END;

-- A content as the node has it, or should. The states are described in src/catalog/form-states.ts.
CREATE TABLE forms (
  content_id INTEGER NOT NULL REFERENCES contents,
  kind       TEXT NOT NULL CHECK (kind IN ('published', 'sealed')),
  -- Not IN, here or below: for more than two values SQLite builds a table on every write, which takes longer than the write.
  state      TEXT NOT NULL CHECK (state = 'inherited' OR state = 'unspooled' OR state = 'waiting' OR state = 'unproven'
                               OR state = 'held' OR state = 'damaged' OR state = 'lost' OR state = 'unneeded'),
  since      INTEGER NOT NULL,
  erase      INTEGER NOT NULL DEFAULT 0, -- Its blocks must leave the node without waiting for a garbage collection.
  cid        TEXT,                       -- These three are set while it is pinned.
  dag_size   INTEGER,
  group_id   TEXT REFERENCES groups,
  damage     TEXT CHECK (damage IN ('found', 'undone')), -- To its pinned blocks.
  failures   INTEGER NOT NULL DEFAULT 0,
  retry_at   INTEGER NOT NULL DEFAULT 0,
  in_backlog INTEGER AS (state = 'unspooled' OR state = 'waiting' OR state = 'damaged' OR (state = 'inherited' AND failures = 0)),
  PRIMARY KEY (content_id, kind)
) STRICT, WITHOUT ROWID;

CREATE INDEX forms_with_work ON forms (state, since) WHERE state != 'held';
CREATE INDEX forms_by_group ON forms (group_id) WHERE group_id IS NOT NULL;
CREATE INDEX forms_with_damage ON forms (damage, group_id) WHERE damage IS NOT NULL;

-- One pinned directory of forms.
CREATE TABLE groups (
  id          TEXT PRIMARY KEY,
  root        TEXT NOT NULL,
  members     INTEGER NOT NULL,
  pinned_at   INTEGER NOT NULL,
  replicas    INTEGER NOT NULL, -- The copies asked of IPFS Cluster, or 0 if it is pinned on the node directly.
  short_since INTEGER           -- Set while the cluster has fewer.
) STRICT, WITHOUT ROWID;

CREATE INDEX groups_by_size ON groups (members);
CREATE INDEX groups_by_replicas ON groups (replicas);
CREATE INDEX groups_short ON groups (short_since) WHERE short_since IS NOT NULL;

-- Groups whose present root is not to be trusted.
CREATE TABLE repins (
  group_id TEXT PRIMARY KEY REFERENCES groups ON DELETE CASCADE
) STRICT, WITHOUT ROWID;

-- Roots of ours that may be pinned but are no group's current one: about to be pinned, or replaced.
CREATE TABLE loose_roots (
  cid        TEXT PRIMARY KEY,
  group_id   TEXT NOT NULL,
  confirmed  INTEGER NOT NULL, -- Whether the node ever said that it was pinned.
  made_at    INTEGER NOT NULL,
  release_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE INDEX loose_roots_by_group ON loose_roots (group_id);
CREATE INDEX loose_roots_by_release ON loose_roots (release_at);

-- One row, if this catalog was aricanduva's database.
CREATE TABLE takeover (
  at INTEGER NOT NULL
) STRICT;

-- The nameless pins that aricanduva made. Each goes with its content's published form.
CREATE TABLE inherited_pins (
  cid      TEXT PRIMARY KEY,
  released INTEGER NOT NULL DEFAULT 0
) STRICT, WITHOUT ROWID;

CREATE INDEX inherited_pins_released ON inherited_pins (cid) WHERE released;

-- Groups whose root may not have reached the node's disk yet.
CREATE TABLE new_roots (
  group_id TEXT PRIMARY KEY REFERENCES groups ON DELETE CASCADE,
  look_at  INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE INDEX new_roots_by_look ON new_roots (look_at);

-- Blocks to remove from the node, once the mirror queue is past the changes that led here.
CREATE TABLE erasures (
  id           INTEGER PRIMARY KEY,
  cid          TEXT NOT NULL,
  after_change INTEGER NOT NULL,
  queued_at    INTEGER NOT NULL
) STRICT;

CREATE INDEX erasures_by_cid ON erasures (cid);

-- Published contents that the network has not been told of yet.
CREATE TABLE announcements (
  content_id INTEGER PRIMARY KEY REFERENCES contents ON DELETE CASCADE
) STRICT;

-- Contents that were taken down, and may not be stored again.
CREATE TABLE purges (
  hash       BLOB PRIMARY KEY, -- The multihash of the CID.
  cid        TEXT NOT NULL,
  sealed_cid TEXT,
  purged_at  INTEGER NOT NULL,
  wiped      INTEGER NOT NULL  -- Whether its bytes have left the spool and the server's memory.
) STRICT, WITHOUT ROWID;

CREATE INDEX purges_to_wipe ON purges (cid) WHERE NOT wiped;

-- Keys whose mirror entry may be out of date.
CREATE TABLE mirror_queue (
  id           INTEGER PRIMARY KEY AUTOINCREMENT,
  bucket       TEXT NOT NULL,
  key          TEXT NOT NULL,
  previous_cid TEXT -- What we may have put there before. Any other entry is someone else's.
) STRICT;

-- Stretches of keys that are too long to be queued in one step.
CREATE TABLE mirror_ranges (
  bucket   TEXT NOT NULL,
  prefix   TEXT NOT NULL,
  from_key TEXT NOT NULL,
  PRIMARY KEY (bucket, prefix)
) STRICT, WITHOUT ROWID;

-- Mirror changes that may not have reached the node's disk yet.
CREATE TABLE mirror_checks (
  id       INTEGER PRIMARY KEY,
  bucket   TEXT NOT NULL,
  key      TEXT NOT NULL,
  check_at INTEGER NOT NULL
) STRICT;

-- Totals ------------------------------------------------------------------------------------------------------------

-- One row, kept by the triggers below, so that /healthz and /metrics cost the same however much is stored or waiting.
CREATE TABLE totals (
  distinct_bytes   INTEGER NOT NULL, -- Of the contents that have an object.
  spool_bytes      INTEGER NOT NULL, -- Of extents and parts.
  backlog_contents INTEGER NOT NULL, -- Contents with a form that is yet to be pinned, each counted once.
  backlog_bytes    INTEGER NOT NULL,
  mirror_changes   INTEGER NOT NULL
) STRICT;

INSERT INTO totals VALUES (0, 0, 0, 0, 0);

CREATE TRIGGER total_first_object BEFORE INSERT ON objects
WHEN NOT EXISTS (SELECT 1 FROM objects WHERE content_id = new.content_id) BEGIN
  UPDATE totals SET distinct_bytes = distinct_bytes + new.size;
END;

CREATE TRIGGER total_last_object AFTER DELETE ON objects
WHEN NOT EXISTS (SELECT 1 FROM objects WHERE content_id = old.content_id) BEGIN
  UPDATE totals SET distinct_bytes = distinct_bytes - old.size;
END;

CREATE TRIGGER total_inserted_extent AFTER INSERT ON extents BEGIN
  UPDATE totals SET spool_bytes = spool_bytes + new.size;
END;

CREATE TRIGGER total_deleted_extent AFTER DELETE ON extents BEGIN
  UPDATE totals SET spool_bytes = spool_bytes - old.size;
END;

CREATE TRIGGER total_inserted_part AFTER INSERT ON parts BEGIN
  UPDATE totals SET spool_bytes = spool_bytes + new.size;
END;

CREATE TRIGGER total_deleted_part AFTER DELETE ON parts BEGIN
  UPDATE totals SET spool_bytes = spool_bytes - old.size;
END;

-- A form changes the backlog only while the content's other form is not in it.
CREATE TRIGGER total_inserted_form AFTER INSERT ON forms
WHEN new.in_backlog
  AND NOT EXISTS (SELECT 1 FROM forms WHERE content_id = new.content_id AND kind != new.kind AND in_backlog) BEGIN
  UPDATE totals SET backlog_contents = backlog_contents + 1,
    backlog_bytes = backlog_bytes + (SELECT size FROM contents WHERE id = new.content_id);
END;

CREATE TRIGGER total_changed_form AFTER UPDATE OF state, failures ON forms
WHEN new.in_backlog != old.in_backlog
  AND NOT EXISTS (SELECT 1 FROM forms WHERE content_id = new.content_id AND kind != new.kind AND in_backlog) BEGIN
  UPDATE totals SET backlog_contents = backlog_contents + (new.in_backlog - old.in_backlog),
    backlog_bytes = backlog_bytes + (new.in_backlog - old.in_backlog) * (SELECT size FROM contents WHERE id = new.content_id);
END;

CREATE TRIGGER total_deleted_form AFTER DELETE ON forms
WHEN old.in_backlog AND NOT EXISTS (SELECT 1 FROM forms WHERE content_id = old.content_id AND in_backlog) BEGIN
  UPDATE totals SET backlog_contents = backlog_contents - 1,
    backlog_bytes = backlog_bytes - (SELECT size FROM contents WHERE id = old.content_id);
END;

-- An inherited content may turn out to have another length than its old database said.
CREATE TRIGGER total_resized_content AFTER UPDATE OF size ON contents BEGIN
  UPDATE totals SET
    distinct_bytes = distinct_bytes + (new.size - old.size) * EXISTS (SELECT 1 FROM objects WHERE content_id = new.id),
    backlog_bytes = backlog_bytes + (new.size - old.size) * EXISTS (SELECT 1 FROM forms WHERE content_id = new.id AND in_backlog);
END;

CREATE TRIGGER total_queued_change AFTER INSERT ON mirror_queue BEGIN
  UPDATE totals SET mirror_changes = mirror_changes + 1;
END;

CREATE TRIGGER total_mirrored_change AFTER DELETE ON mirror_queue BEGIN
  UPDATE totals SET mirror_changes = mirror_changes - 1;
END;
