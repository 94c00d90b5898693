# The S3 calls of Mastodon, through the SDK that it uses: mastodon.rb ENDPOINT BUCKET ALIAS_HOST
# Its five-second timeouts are left out, since a busy test machine proves nothing about speed.

require 'aws-sdk-s3'
require 'net/http'
require 'tempfile'

ENDPOINT, BUCKET, ALIAS_HOST = ARGV
MIB = 1024 * 1024
CACHE_CONTROL = 'public, max-age=315576000, immutable'.freeze

S3 = Aws::S3::Resource.new(endpoint: ENDPOINT, force_path_style: true, retry_limit: 0).bucket(BUCKET)

def check(what, actual, expected = true)
  abort "#{what}: expected #{expected.inspect[0, 200]}, got #{actual.inspect[0, 200]}" unless actual == expected
  puts what
end

def upload(key, bytes, type, acl: 'public-read')
  Tempfile.create(binmode: true) do |file|
    file.write(bytes)
    file.flush
    options = { content_type: type, acl: acl, cache_control: CACHE_CONTROL, multipart_threshold: 15 * MIB }
    S3.object(key).upload_file(file.path, options)
  end
end

def download(key)
  Tempfile.create do |file|
    S3.object(key).download_file(file.path)
    File.binread(file.path)
  end
end

def browse(key, on_alias: false)
  return Net::HTTP.get_response(URI("#{ENDPOINT}/#{key}"), 'Host' => ALIAS_HOST) if on_alias

  Net::HTTP.get_response(URI("#{ENDPOINT}/#{BUCKET}/#{key}"))
end

PICTURE = 'media_attachments/files/000/000/001/original/a.png'.freeze
AUDIO = 'media_attachments/files/000/000/002/original/b.mp3'.freeze
VIDEO = 'cache/media_attachments/files/000/000/003/original/c.mp4'.freeze
ARCHIVE = 'backups/dumps/000/000/001/original/archive.zip'.freeze
MOVED = 'accounts/avatars/000/000/001/original/é a+b.png'.freeze

# One PUT and one GET; one PUT and ranged GETs; parts both ways.
media = { PICTURE => ['image/png', 2000], AUDIO => ['audio/mpeg', 6 * MIB], VIDEO => ['video/mp4', 16 * MIB] }
media.each do |key, (type, size)|
  bytes = Random.bytes(size)
  upload(key, bytes, type)
  check "reads #{type} back", download(key), bytes
  reply = browse(key)
  check "serves #{type}", [reply['content-type'], reply['cache-control'], reply.body], [type, CACHE_CONTROL, bytes]
end
check 'uploads video in parts', S3.object(VIDEO).etag.end_with?('-4"')

picture = download(PICTURE)
reply = browse(PICTURE, on_alias: true)
check 'serves the alias host, with CORS', [reply.body, reply['access-control-allow-origin']], [picture, '*']
check 'lets nobody list', browse('').code, '403'

S3.object(PICTURE).acl.put(acl: 'private')
check 'suspends an account', [browse(PICTURE).code, download(PICTURE)], ['403', picture]
S3.object(PICTURE).acl.put(acl: 'public-read')
check 'lifts the suspension', browse(PICTURE).body, picture
missing = begin
  S3.object('missing').acl.put(acl: 'private')
rescue Aws::S3::Errors::ServiceError => e
  e.code
end
check 'is told of a missing style', missing, 'NoSuchKey'

upload(ARCHIVE, 'archive', 'application/zip', acl: 'private')
reply = Net::HTTP.get_response(URI(S3.object(ARCHIVE).presigned_url(:get, expires_in: 3600)))
check 'links to an archive', [reply.body, reply['cache-control'][/\w+/], browse(ARCHIVE).code], %w[archive private 403]

S3.object(PICTURE).copy_to(S3.object(MOVED), acl: 'public-read')
S3.object(PICTURE).delete if S3.object(PICTURE).exists?
check 'upgrades the storage schema', [S3.object(PICTURE).exists?, download(MOVED)], [false, picture]

keys = []
loop do
  page = S3.client.list_objects_v2(bucket: BUCKET, start_after: keys.last, max_keys: 3).contents
  break if page.empty?

  keys.concat(page.map(&:key))
end
check 'looks for orphans', keys, [MOVED, ARCHIVE, VIDEO, AUDIO]

result = S3.delete_objects(delete: { objects: (keys + ['missing']).map { |key| { key: key } }, quiet: true })
check 'deletes a batch', [result.errors, S3.objects.count], [[], 0]
