/** Told often during long work. `what` names the unit, as in "Copying messages". */
export type Progress = (what: string, done: number, total: number) => void
