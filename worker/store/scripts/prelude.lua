-- Put in front of every script, after rights.lua. Times are milliseconds on Redis's clock.
--
-- Keys, each after "survcdf:":
--   dataset:ID, job:ID, batch:ID   a JSON record with a `format`
--   blob:NAME                      a list of chunks; a job's own are JOB:result and JOB:shard:INDEX
--   checksums                      blob name -> its length and CRC-32
--   references                     blob name -> how many unfinished jobs hold it
--   once:DIGEST                    what an idempotency key made, and the body's fingerprint
--   index:...                      job ids in order of submission, for listing
--   lanes, lane:NAME, lane_time    the fair queues' order, jobs and worker time: see claim.lua
--   leases                         "JOB STEP HOLDER" by the time it runs out
--   callbacks                      job ids by the time of the next attempt
--   expiry                         "dataset:ID" and "job:ID" by the time they expire
--   erasure                        present while the append-only file holds deleted data
--   probe:WORKER                   the Celery queue of one worker; "survcdf" is the shared one
--   sequence, counters, workers, starting, last_claim, resting

local args = cjson.decode(ARGV[1])
local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

-- Records expire all day long, so one rewrite of the file serves ten minutes' worth of them.
local ERASURE_DELAY = math.min(600000, args.retention)

-- Whether a deadline set at most `length` ahead is still to come. One that lies further ahead
-- was set before the clock stepped back.
local function is_pending(deadline, length)
  return tonumber(deadline) > now and tonumber(deadline) <= now + length
end

local function key(...)
  return 'survcdf:' .. table.concat({...}, ':')
end

local function read(kind, id)
  local text = call('GET', key(kind, id))
  return text and cjson.decode(text)
end

local function write(kind, id, record)
  call('SET', key(kind, id), cjson.encode(record))
end

local function count(name, amount)
  call('HINCRBYFLOAT', key('counters'), name, amount or 1)
end

local function observe(name, seconds)
  seconds = math.max(seconds, 0)
  count(name .. ':sum', seconds)
  local power = math.max(-1, math.ceil(math.log(math.max(seconds, 1e-3)) / math.log(4)))
  count(string.format('%s:%d', name, power)) -- `..` would write -0
end

-- Blobs. A staged one is described by {name, chunks, checksum}.

local function drop_staged(blobs)
  for _, blob in ipairs(blobs) do
    if call('PTTL', key('blob', blob[1])) >= 0 then call('UNLINK', key('blob', blob[1])) end
  end
end

local function keep_staged(blobs)
  for _, blob in ipairs(blobs) do
    if call('LLEN', key('blob', blob[1])) ~= blob[2] then return false end
  end
  for _, blob in ipairs(blobs) do
    call('PERSIST', key('blob', blob[1]))
    call('HSET', key('checksums'), blob[1], blob[3])
  end
  return true
end

local function rename_blob(name, new_name)
  call('RENAME', key('blob', name), key('blob', new_name))
  call('HSET', key('checksums'), new_name, call('HGET', key('checksums'), name))
  call('HDEL', key('checksums'), name)
end

local function drop_blob(name)
  call('UNLINK', key('blob', name))
  call('HDEL', key('checksums'), name)
end

-- Jobs

local function unfinished(job)
  return job and (job.status == 'queued' or job.status == 'running')
end

local function leave_status(id, job)
  call('ZREM', key('index', job.status, job.owner), id)
  count('jobs:' .. job.status, -1)
end

local function set_status(id, job, status)
  if job.status then leave_status(id, job) end
  job.status = status
  call('ZADD', key('index', status, job.owner), job.position, id)
  count('jobs:' .. status)
end

local function schedule(id, job)
  call('ZADD', key('lane', job.lane), job.position, id)
  if not call('ZSCORE', key('lanes'), job.lane) then
    local times = call('HMGET', key('lane_time'), job.lane, 'front')
    call('ZADD', key('lanes'), math.max(times[1] or 0, times[2] or 0), job.lane)
  end
end

local function unschedule(id, job)
  call('ZREM', key('lane', job.lane), id)
  if call('EXISTS', key('lane', job.lane)) == 0 then
    local used = call('ZSCORE', key('lanes'), job.lane)
    if used then call('HSET', key('lane_time'), job.lane, used) end
    call('ZREM', key('lanes'), job.lane)
  end
end

local function drop_plan(id, job)
  if not job.plan then return end
  drop_blob(job.plan)
  for index = 0, job.next - 1 do drop_blob(id .. ':shard:' .. index) end
  job.plan = nil
end

local function start_afresh(id, job)
  drop_plan(id, job)
  job.ready, job.done = {'fit'}, 0
end

local function drop_microdata(id, job)
  drop_plan(id, job)
  for _, name in ipairs(job.blobs) do
    if call('HINCRBY', key('references'), name, -1) <= 0 then
      call('HDEL', key('references'), name)
      drop_blob(name)
    end
  end
  job.blobs, job.work, job.ready, job.tries = nil, nil, nil, nil
end

local function finish(id, job, status, failure)
  unschedule(id, job)
  drop_microdata(id, job)
  set_status(id, job, status)
  job.error, job.finished, job.expires = failure, now, now + args.retention
  call('ZADD', key('expiry'), job.expires, 'job:' .. id)
  if job.delivery then
    job.delivery.next = now
    call('ZADD', key('callbacks'), now, id)
  end
  write('job', id, job)
  count('ended:' .. status)
  observe('job_seconds', (now - job.created) / 1000)
  call('PUBLISH', key('ended'), id)
end

-- Whether a step's outcome is still of use: not if the job has ended or moved on, nor if it was
-- fitted afresh by another release, nor if a twin of the step got there first.
local function wanted(job, step)
  if not unfinished(job) then return false end
  if step.name == 'fit' then return not job.plan end
  return job.plan == step.blob
    and call('EXISTS', key('blob', step.job_id, 'shard', step.name)) == 0
end

-- Erasing

local function note_erasure(delay)
  local due = tonumber(call('HGET', key('erasure'), 'due')) or math.huge
  call('HSET', key('erasure'), 'due', math.min(due, now + delay))
end

local function erase_dataset(id)
  call('ZREM', key('expiry'), 'dataset:' .. id)
  local dataset = read('dataset', id)
  if not dataset then return end
  call('UNLINK', key('dataset', id))
  drop_blob(dataset.blob)
  if dataset.once then call('DEL', dataset.once) end
  count('datasets', -1)
end

local function erase_job(id)
  local job = read('job', id)
  if unfinished(job) then finish(id, job, 'cancelled') end
  call('ZREM', key('expiry'), 'job:' .. id)
  if not job then return end
  leave_status(id, job)
  for _, index in ipairs(job.indexes) do call('ZREM', index, id) end
  call('ZREM', key('callbacks'), id)
  call('UNLINK', key('job', id))
  drop_blob(id .. ':result')
  if job.once then call('DEL', job.once) end
  if job.batch and call('EXISTS', key('index', 'batch', job.batch)) == 0 then
    local batch = read('batch', job.batch)
    call('DEL', key('batch', job.batch))
    if batch.once then call('DEL', batch.once) end
  end
end

-- Idempotency

local function expired(kind, id)
  local record = read(kind, id)
  if record and kind == 'batch' then
    for _, job_id in ipairs(record.jobs) do
      if not expired('job', job_id) then return false end
    end
    return true
  end
  return not record or (record.expires and record.expires <= now)
end

-- The reply owed to a request whose key has been seen before, if it has.
local function earlier_reply(once)
  if not once then return nil end
  local id, fingerprint = unpack(call('HMGET', once.key, 'id', 'fingerprint'))
  if not id then return nil end
  if expired(once.kind, id) then
    -- Not swept yet. Its record must not take the key's next use with it when it goes.
    local record = read(once.kind, id)
    if record then
      record.once = nil
      write(once.kind, id, record)
    end
    call('DEL', once.key)
    return nil
  end
  return fingerprint == once.fingerprint and {'replayed', id} or {'conflict'}
end

local function remember(once, id, record)
  if not once then return end
  call('HSET', once.key, 'id', id, 'fingerprint', once.fingerprint)
  record.once = once.key
end

