local function take_back(id, job, name)
  if args.blame then
    job.tries[name] = (job.tries[name] or 0) + 1
    if job.tries[name] >= args.tries then return finish(id, job, 'failed', args.error) end
    job.retries = job.retries + 1
    count('retries')
  end
  table.insert(job.ready, name)
  schedule(id, job)
  write('job', id, job)
end

-- A lease can outlive its plan, when another release has fitted the job afresh.
local function belongs(job, name)
  if name == 'fit' then return true end
  if not job.plan then return false end
  if name == 'merge' then return job.done == job.shards end
  return tonumber(name) < job.next
end

-- A lease that ends later than a new one would was taken before the clock stepped back.
local latest = now + args.lease
for _, lease in ipairs(call('ZRANGEBYSCORE', key('leases'), latest + 1, '+inf')) do
  call('ZADD', key('leases'), latest, lease)
end

local recovered = {}
for _, lease in ipairs(call('ZRANGEBYSCORE', key('leases'), 0, args.holder and '+inf' or now)) do
  local id, name, holder = string.match(lease, '(%S+) (%S+) (%S+)')
  if holder == (args.holder or holder) then
    call('ZREM', key('leases'), lease)
    local job = read('job', id)
    if job and wanted(job, {job_id = id, name = name, blob = job.plan}) and belongs(job, name) then
      take_back(id, job, name)
      table.insert(recovered, {id, name, job.status})
    end
  end
end
return recovered
