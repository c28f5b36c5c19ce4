mod direct;
mod failures;
mod harness;
mod iterative;
mod problems;
mod rim;

const CONSTANT: [bool; 3] = [false; 3];
const VARYING: [bool; 3] = [true; 3];
