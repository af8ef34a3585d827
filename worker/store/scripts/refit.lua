-- A damaged plan or shard can be computed again. Returns 0 once that has been tried too often.
local id = args.step.job_id
local job = read('job', id)
if wanted(job, args.step) then
  job.tries.refit = (job.tries.refit or 0) + 1
  if job.tries.refit >= args.tries then return 0 end
  start_afresh(id, job)
  schedule(id, job)
  write('job', id, job)
end
call('ZREM', key('leases'), args.step.lease)
return 1
