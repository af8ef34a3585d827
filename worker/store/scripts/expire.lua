local due = call('ZRANGEBYSCORE', key('expiry'), 0, now, 'LIMIT', 0, args.most)
for _, entry in ipairs(due) do
  local kind, id = string.match(entry, '(%a+):(%x+)')
  if kind == 'job' then erase_job(id) else erase_dataset(id) end
  note_erasure(ERASURE_DELAY)
end
return #due
