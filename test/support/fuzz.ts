/** Brief and seeded by default. `npm run fuzz` sets the two variables for a long run on a new seed. */
export const fuzzing = (numRuns = 200) => ({
  seed: Number(process.env.FUZZ_SEED ?? 20260101),
  numRuns: numRuns * Number(process.env.FUZZ_FACTOR ?? 1),
})
