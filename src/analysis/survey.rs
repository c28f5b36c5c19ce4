//! Von Neumann analysis of a problem: the waves of its hardest nodes, and the step that they allow.

use super::block::{Angles, Block};
use super::growth::{TrueGrowth, orders_in_space};
use super::linearise::Linearisation;
use super::recurrence::Recurrence;
use super::threshold::{BEYOND, FAINT};
use super::wave::{Slack, Wave, wave_angles};
use crate::discretize::Space;
use crate::grid::Index;
use crate::model::method::Stepping;
use crate::symbolic::FieldId;
use crate::syntax::Diagnostic;
use std::f64::consts::PI;

pub struct Survey {
    recurrence: Recurrence,
    /// Every block of every node that was looked at.
    pub(super) blocks: Vec<Block>,
    hardest: Vec<Spectrum>,
    /// The angle of a wave far longer than the domain.
    longest: f64,
    /// Of each field's equation, if the weights can be trusted to show a fault of the stencils.
    orders: Option<Vec<usize>>,
    /// Whether the equations choose between stencils, of which only one was analysed.
    pub has_switches: bool,
    /// Why some unknowns are left out.
    pub gap: Option<String>,
}

/// Bounds on the work, in multiplications, so that no grid or system makes it slow.
#[derive(Clone, Copy)]
pub struct Effort {
    most_nodes: usize,
    on_nodes: usize,
    /// For one step length on all waves.
    on_waves: usize,
    /// For one step length on one wave. A block that needs more is left out.
    on_one_wave: usize,
}

impl Effort {
    pub const GLANCE: Self = Self { most_nodes: 33, on_nodes: 20_000, on_waves: 50_000, on_one_wave: 200_000 };
    pub const LOOK: Self = Self { most_nodes: 1000, on_nodes: 400_000, on_waves: 50_000, on_one_wave: 200_000 };
    pub const STUDY: Self =
        Self { most_nodes: 20_000, on_nodes: 10_000_000, on_waves: 5_000_000, on_one_wave: 400_000_000 };
}

/// Its eigenvalues are needed for thousands of waves and steps.
const LARGEST_STEP_MATRIX: usize = 100;

/// A step, and the wave that becomes unstable at it.
#[derive(Clone, Copy)]
pub struct StepLimit {
    pub dt: f64,
    pub angles: Angles,
    pub node: Index,
    pub unknown: FieldId,
    /// In [`Survey::blocks`].
    block: usize,
    true_growth: TrueGrowth,
}

impl StepLimit {
    pub fn with_step(self, dt: f64) -> Self {
        Self { dt, ..self }
    }
}

struct Spectrum {
    block: usize,
    waves: Vec<Wave>,
    true_growth: TrueGrowth,
}

impl Survey {
    pub fn new(space: &mut Space, stepping: &Stepping, effort: Effort) -> Result<Self, Diagnostic> {
        let problem = space.problem;
        let recurrence = Recurrence::new(&stepping.method, &stepping.sweeps);
        let linearisation = Linearisation::of_system(space, &recurrence.parts)?;
        let work = linearisation.work() + problem.fields.len().pow(3) / 4;
        let mut blocks: Vec<Block> = Vec::new();
        let mut gap = Some("the equations have no finite derivative at the initial state".to_owned());
        for sample in linearisation.samples(effort.most_nodes.min(effort.on_nodes / work)) {
            if let Some(weights) = linearisation.at(&sample) {
                blocks.extend(Block::split(problem, sample.node, weights));
                gap = None;
            }
        }
        let is_too_large = |block: &Block| {
            let is_wide = block.unknowns.len() * recurrence.levels > LARGEST_STEP_MATRIX;
            is_wide && !block.is_diagonalised_by(&recurrence) || wave_work(block, &recurrence) > effort.on_one_wave
        };
        if let Some(block) = blocks.iter().find(|block| is_too_large(block)) {
            gap = Some(format!("{} coupled unknowns are too many for this method", block.unknowns.len()));
            blocks.retain(|block| !is_too_large(block));
        }
        let cells = problem.axes.iter().map(|axis| axis.cells).fold(1, usize::max);
        let (longest, orders) =
            (0.01 * PI / cells as f64, linearisation.is_faithful().then(|| orders_in_space(problem)));
        let has_switches = linearisation.has_switches();
        let mut survey = Self { recurrence, blocks, hardest: Vec::new(), longest, orders, has_switches, gap };
        let hardest = hardest_blocks(&survey.blocks);
        let share = effort.on_waves / hardest.len().max(1);
        survey.hardest = hardest.into_iter().map(|block| survey.spectrum(block, share)).collect();
        Ok(survey)
    }

    /// As many waves of a block as `work` pays for.
    fn spectrum(&self, index: usize, work: usize) -> Spectrum {
        let block = &self.blocks[index];
        let (axes, affordable) = (block.axes(), (work / wave_work(block, &self.recurrence)).max(2));
        let divisions = [1, 64, 16, 6][axes.len()];
        let is_dense = affordable > 2 * usize::pow(2 * divisions, axes.len() as u32);
        let angles = wave_angles(&axes, self.longest, is_dense.then_some(divisions));
        // When waves are thinned out, those that are worst for diffusion, advection and reaction stay.
        let stride = angles.len().div_ceil(affordable);
        let is_kept = |index: usize| {
            index.is_multiple_of(stride)
                || index + 1 == angles.len()
                || axes.iter().all(|&axis| angles[index][axis] == PI / 2.0)
        };
        let kept = (0..angles.len()).filter(|&index| is_kept(index)).map(|index| &angles[index]);
        let mut waves: Vec<Wave> = kept.map(|&angles| Wave::new(block, angles, &self.recurrence)).collect();
        let true_growth = TrueGrowth::of(block, &waves, self.orders.as_deref());
        waves.iter_mut().for_each(|wave| wave.allow(true_growth));
        Spectrum { block: index, waves, true_growth }
    }

    /// The largest rate at which the stencils make waves grow, whatever the method, if sound equations would not.
    pub fn false_growth(&self) -> Option<f64> {
        self.hardest.iter().filter_map(|spectrum| spectrum.true_growth.false_rate).reduce(f64::max)
    }

    /// The largest factor by which a wave grows in a step, among those that are unstable.
    pub fn instability(&self, dt: f64, slack: Slack) -> Option<f64> {
        let waves = self.hardest.iter().flat_map(|spectrum| &spectrum.waves);
        let unstable = waves.filter(|wave| !wave.is_stable(&self.recurrence, dt, slack));
        unstable.map(|wave| wave.amplification(&self.recurrence, dt)).reduce(f64::max)
    }

    /// The step up to which no wave grows. It is 0 if some wave grows with every step, however slowly.
    pub fn strict_limit(&self) -> Option<StepLimit> {
        let limit = self.limit(&|_| 0.0)?;
        let (beyond, faint) = (BEYOND * limit.dt, &|_| FAINT);
        let is_faint = self.instability(beyond, faint).is_none()
            && self.wave(&limit, limit.angles).is_stable(&self.recurrence, beyond, faint);
        Some(if is_faint { StepLimit { dt: 0.0, ..limit } } else { limit })
    }

    /// The step up to which no wave grows by more than `slack`.
    pub fn limit(&self, slack: Slack) -> Option<StepLimit> {
        let mut best: Option<StepLimit> = None;
        for spectrum in &self.hardest {
            // A coarse sample overrates a limit, so one that is somewhat above the best may yet win.
            let found = self.least_of(spectrum, best.map_or(f64::MAX, |best| 1.25 * best.dt), slack);
            let found = found.map(|found| self.sharpened(found, slack));
            best = best.into_iter().chain(found).min_by(|a, b| a.dt.total_cmp(&b.dt));
        }
        best.map(|best| self.at_worst_node(best, slack))
    }

    fn least_of(&self, spectrum: &Spectrum, mut ceiling: f64, slack: Slack) -> Option<StepLimit> {
        let (mut least, block, true_growth) = (None, spectrum.block, spectrum.true_growth);
        let (node, unknown) = (self.blocks[block].node, self.blocks[block].unknowns[0]);
        for wave @ &Wave { angles, .. } in &spectrum.waves {
            if let Some(dt) = wave.limit(&self.recurrence, ceiling, slack) {
                (least, ceiling) = (Some(StepLimit { dt, angles, node, unknown, block, true_growth }), below(dt));
            }
        }
        least
    }

    /// Moves the wave, in ever smaller strides, for as long as that lowers its limit.
    fn sharpened(&self, mut limit: StepLimit, slack: Slack) -> StepLimit {
        const MOST_ROUNDS: usize = 60;
        let (axes, mut stride) = (self.blocks[limit.block].axes(), 0.25);
        let size = |angles: Angles| angles.iter().fold(0.0, |size, angle| angle.abs().max(size));
        for _ in 0..MOST_ROUNDS {
            let before = limit.dt;
            for (&axis, sign) in axes.iter().flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
                let mut angles = limit.angles;
                angles[axis] = (angles[axis] + sign * stride * size(angles)).clamp(-PI, PI);
                let wave = self.wave(&limit, angles);
                if size(angles) >= self.longest && !wave.is_stable(&self.recurrence, below(limit.dt), slack) {
                    let dt = wave.limit(&self.recurrence, limit.dt, slack).unwrap_or(limit.dt);
                    limit = StepLimit { dt, angles, ..limit };
                }
            }
            stride /= if limit.dt == before { 2.0 } else { 1.0 };
            if stride < 1e-4 {
                break;
            }
        }
        limit
    }

    /// Tries the limiting wave at the other nodes too.
    fn at_worst_node(&self, limit: StepLimit, slack: Slack) -> StepLimit {
        let work = wave_work(&self.blocks[limit.block], &self.recurrence);
        let rivals = self.blocks.iter().enumerate().step_by((work * self.blocks.len()).div_ceil(20_000_000));
        let excess = rivals.filter_map(|(block, own)| {
            let wave = Wave::new(own, limit.angles, &self.recurrence);
            let is_worse = !wave.is_stable(&self.recurrence, below(limit.dt), slack);
            is_worse.then(|| {
                (block, wave.amplification(&self.recurrence, limit.dt) / (limit.dt * wave.nearby_growth).exp())
            })
        });
        let Some((block, _)) = excess.max_by(|a, b| a.1.total_cmp(&b.1)) else { return limit };
        let found = self.least_of(&self.spectrum(block, Effort::LOOK.on_waves), 1.25 * limit.dt, slack);
        found.map(|found| self.sharpened(found, slack)).filter(|found| found.dt < limit.dt).unwrap_or(limit)
    }

    fn wave(&self, near: &StepLimit, angles: Angles) -> Wave {
        let mut wave = Wave::new(&self.blocks[near.block], angles, &self.recurrence);
        wave.allow(near.true_growth);
        wave
    }

    /// Whether the coefficients differ from node to node.
    pub fn varies(&self) -> bool {
        self.blocks.iter().any(|block| block.node != self.blocks[0].node)
    }
}

/// Far enough below a limit that rounding does not decide between equal ones.
fn below(dt: f64) -> f64 {
    dt * (1.0 - 1e-8)
}

fn wave_work(block: &Block, recurrence: &Recurrence) -> usize {
    let size = block.unknowns.len();
    let symbol = 50 + 5 * block.weights.len() + 10 * size.pow(3);
    match block.is_diagonalised_by(recurrence) {
        true => symbol + size * recurrence.work(),
        false => 3 * symbol + (10 + size.pow(3)) * recurrence.work() + 20 * (size * recurrence.levels).pow(3),
    }
}

/// For each set of unknowns, the distinct blocks at which some hardship is largest.
fn hardest_blocks(blocks: &[Block]) -> Vec<usize> {
    let hardships: Vec<_> = blocks.iter().map(Block::hardships).collect();
    let mut order: Vec<usize> = (0..blocks.len()).collect();
    order.sort_by_key(|&index| &blocks[index].unknowns);
    let mut hardest: Vec<usize> = Vec::new();
    for alike in order.chunk_by(|&a, &b| blocks[a].unknowns == blocks[b].unknowns) {
        let mut chosen: Vec<usize> = Vec::new();
        for (kind, _) in hardships[0].iter().enumerate() {
            let measure = |index: usize| hardships[index][kind];
            let worst = alike.iter().copied().max_by(|&a, &b| measure(a).total_cmp(&measure(b))).unwrap_or(alike[0]);
            if chosen.iter().all(|&known| measure(known) < measure(worst) - 1e-9 * measure(worst).abs()) {
                chosen.push(worst);
            }
        }
        chosen.retain(|&new| hardest.iter().all(|&known| blocks[known].weights != blocks[new].weights));
        hardest.extend(chosen);
    }
    hardest
}
