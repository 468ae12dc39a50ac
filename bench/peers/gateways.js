// The peers of the proxy benchmark that are programs of their own, and the upstream behind all of them.

const SMALL = '{"owner":"example","repo":"example","found":true}'

function nginx(dir, servers) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${dir}/${name};`,
  )
  const config = `daemon off; master_process off; pid ${dir}/pid; events {}
    http { access_log off; keepalive_requests 1000000; ${temporary.join(' ')} ${servers} }`
  return {
    files: { 'nginx.conf': config },
    command: ['nginx', '-p', dir, '-c', 'nginx.conf', '-e', 'stderr'],
  }
}

/** Each gives its files and its command line. */
export const GATEWAYS = {
  upstream({ dir, port }) {
    const server = `server { listen 127.0.0.1:${port}; default_type application/json;
      location / { return 200 '${SMALL}'; } location /far/large { alias ${dir}/large; } }`
    const { files, command } = nginx(dir, server)
    return { command, files: { ...files, large: JSON.stringify('a'.repeat(100_000)) } }
  },

  nginx: ({ dir, port, upstream }) =>
    nginx(
      dir,
      `upstream far { server ${new URL(upstream).host}; keepalive 64; keepalive_requests 1000000; }
      server { listen 127.0.0.1:${port}; location /far/ { proxy_pass http://far; proxy_http_version 1.1; proxy_buffering off;
        proxy_set_header Connection ""; proxy_set_header X-Forwarded-For $remote_addr; } }`,
    ),

  caddy: ({ dir, port, upstream }) => ({
    files: {
      Caddyfile: `{\n\tadmin off\n\tauto_https off\n\tlog {\n\t\tlevel fatal\n\t}\n}\n\n:${port} {\n\tbind 127.0.0.1\n\treverse_proxy /far/* ${upstream}\n}\n`,
    },
    command: [
      'env',
      `XDG_DATA_HOME=${dir}`,
      `XDG_CONFIG_HOME=${dir}`,
      'caddy',
      'run',
      '--config',
      `${dir}/Caddyfile`,
    ],
  }),
}
