# Runs the database suites on MySQL itself, in the version that is given. The other steps have MariaDB.
# Unless `--all` follows, the tests that take seconds are left out.
source "$(dirname "$0")/common.sh"

version=$1
cached "mysql-$version" micromamba create --yes --quiet --override-channels --channel conda-forge \
  "mysql-server=$version" --prefix

# Logins and TLS are as MySQL ships them. Only its care for the disk is turned down.
port=$(free_port)
mysqld=("$CACHE/mysql-$version/bin/mysqld" --no-defaults --user=root --datadir="$WORK/data" --skip-log-bin
  --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=off --innodb-flush-method=nosync --performance-schema=off)
cat >"$WORK/init.sql" <<'SQL'
create database test;
create user tests identified by 'a password';
grant all on *.* to tests with grant option;
SQL
"${mysqld[@]}" --initialize-insecure >"$WORK/log" 2>&1 || fail "mysqld: $(tail "$WORK/log")"
"${mysqld[@]}" --bind-address=127.0.0.1 --port="$port" --socket="$WORK/socket" --mysqlx=off \
  --init-file="$WORK/init.sql" >"$WORK/log" 2>&1 &
STARTED=("$!")
within 120 grep -q 'ready for connections' "$WORK/log" || fail "mysqld: $(tail "$WORK/log")"
expect "MySQL $version is running" "Version: '$version." cat "$WORK/log"

titles='MySQL(?!.*@(long|soak))'
[[ ${2:-} != --all ]] || titles=MySQL
mapfile -t suites < <(grep -rlE --include '*.test.js' 'describeOnDatabases|TEST_MYSQL_URL' test)
TEST_MYSQL_URL=mysql://tests:a%20password@127.0.0.1:$port/test mocha_on "${suites[@]}" --grep "$titles"
