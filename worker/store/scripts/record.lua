-- Returns 'lost' if the staged blob is not whole, for the worker to send it again.
local step, id, blob = args.step, args.step.job_id, args.staged[1][1]
local job = read('job', id)
if not wanted(job, step) then
  call('ZREM', key('leases'), step.lease)
  return drop_staged(args.staged)
end
if not keep_staged(args.staged) then return 'lost' end
call('ZREM', key('leases'), step.lease)

count('step_seconds', args.seconds)
count('steps:' .. (tonumber(step.name) and 'shard' or step.name))
if call('ZSCORE', key('lanes'), job.lane) then
  call('ZINCRBY', key('lanes'), args.seconds, job.lane)
else
  call('HINCRBYFLOAT', key('lane_time'), job.lane, args.seconds)
end

if args.what == 'result' then
  rename_blob(blob, id .. ':result')
  return finish(id, job, 'succeeded')
end
if args.what == 'plan' then
  job.plan, job.release, job.shards = blob, step.release, args.shards
  job.ready, job.next, job.done = {}, 0, 0
  schedule(id, job)
else
  rename_blob(blob, id .. ':shard:' .. step.name)
  job.done = job.done + 1
  if job.done == job.shards then
    job.ready = {'merge'}
    schedule(id, job)
  end
end
write('job', id, job)
