-- Jobs wait in queues, one for each owner, size class and way of submission, first come first
-- served. The next step comes from the queue that has had the least worker time (start-time fair
-- queueing), so neither a large job nor a long batch holds up a small job. In keys and records
-- a queue is a `lane`.

local STALLED_AFTER = 1500
local LARGEST_SMALL_CLASS = 1 -- an estimated four seconds

local function first_job(queue)
  local id = call('ZRANGE', key('lane', queue), 0, 0)[1]
  return id, read('job', id)
end

local function choose()
  local stalled_at = (call('GET', key('last_claim')) or 0) + STALLED_AFTER
  if args.spare and is_pending(stalled_at, STALLED_AFTER) then return end
  local queues = call('ZRANGE', key('lanes'), 0, args.spare and -1 or 0, 'WITHSCORES')
  for position = 1, #queues, 2 do
    local id, job = first_job(queues[position])
    if job.format > args.format then return end
    if not args.spare then
      call('HSET', key('lane_time'), 'front', queues[position + 1])
      call('SET', key('last_claim'), now)
      return id, job
    end
    local small = job.size_class <= LARGEST_SMALL_CLASS
    if small and call('EXISTS', key('leases')) == 1 then return id, job end
  end
end

local id, job = choose()
if not id then return nil end

if job.plan and job.release ~= args.release then start_afresh(id, job) end
local name = table.remove(job.ready, 1)
if not name then
  name = tostring(job.next)
  job.next = job.next + 1
end
if #job.ready == 0 and not (job.plan and job.next < job.shards) then unschedule(id, job) end

if job.status == 'queued' then
  set_status(id, job, 'running')
  job.started = now
  observe('wait_seconds', (now - job.created) / 1000)
end
write('job', id, job)

local lease = table.concat({id, name, args.holder}, ' ')
call('ZADD', key('leases'), now + args.lease, lease)
return cjson.encode({
  job_id = id,
  name = name,
  lease = lease,
  blob = name == 'fit' and job.work or job.plan,
  shards = job.shards or 0,
})
