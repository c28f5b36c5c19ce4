//! Whether the answers are right: against published tables, closed forms and known orders of convergence.

mod adi;
mod dense;
mod emit;
mod finance;
mod golden;
mod harness;
mod language;
mod manual;
mod newton;
mod published;
mod refusals;
mod showcases;
mod solvers;
mod space;
mod stepping;
