// Loads the build of better-sqlite3 that BETTER_SQLITE3_ADDON names, so that node_modules can stay as it is.
const { dlopen, env } = process

process.dlopen = (module, file, ...flags) =>
  dlopen(module, file.endsWith('better_sqlite3.node') ? (env.BETTER_SQLITE3_ADDON ?? file) : file, ...flags)
