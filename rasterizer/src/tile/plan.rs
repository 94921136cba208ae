//! Decides which tests run before the fragment shader and which after, and names the routines for that.

use std::sync::{Arc, OnceLock};

use ash::vk;
use scoria_jit::Routine;
use scoria_kernel::{Context, Lazy, Program, Staged, TextureKeys};
use scoria_shader::{BuiltIn, Slot};

use super::Routines;
use super::blend::ColourKey;
use super::buffer::Planes;
use super::coverage::{self, CoverageKey};
use super::depth_stencil::DepthStencilKey;
use super::fragment::{self, FragmentKey};
use crate::geometry::Layout;
use crate::setup::SetupState;
use crate::state::Target;
use crate::state::{GraphicsState, MAX_COLOURS};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    /// The fragment routine for blocks of one primitive.
    Blocks,
    Coverage,
    /// The fragment routine for quads of any primitives.
    Quads,
}

impl Part {
    pub const ALL: [Part; 3] = [Part::Blocks, Part::Coverage, Part::Quads];

    fn name(self) -> &'static str {
        match self {
            Part::Blocks => "fragment shader for blocks",
            Part::Coverage => "coverage",
            Part::Quads => "fragment shader for quads",
        }
    }
}

#[derive(Default)]
pub(crate) struct FragmentRoutines {
    /// For blocks and for quads.
    plain: [OnceLock<Routine>; 2],
    staged: [Staged; 2],
}

pub(crate) struct FragmentPlan {
    coverage: (CoverageKey, Lazy),
    shading: Option<(FragmentKey, Arc<FragmentRoutines>, Arc<Program>)>,
    pub has_shader: bool,
    pub has_four_edges: bool,
    /// Some query is active.
    pub counting: bool,
    /// Bits of attachments.
    pub used: u16,
    pub written: u16,
    /// Its shading changes depth or stencil, so it cannot wait for later draws.
    pub is_immediate: bool,
    /// Where it covers a pixel, nothing of the earlier colour remains.
    pub is_opaque: bool,
    /// Shading it has no effect but its colours.
    pub may_be_hidden: bool,
    /// Two of its fragments for one pixel may not share a vector.
    pub needs_order: bool,
    /// Its shader can tell which fragments share a vector.
    pub sees_lanes: bool,
}

impl FragmentPlan {
    pub fn new(
        routines: &Routines,
        state: &GraphicsState,
        target: &Target,
        layout: &Layout,
        setup: &SetupState,
        textures: &TextureKeys,
        samples: u32,
    ) -> FragmentPlan {
        let program = state.shaders.fragment.as_ref();
        let nothing = scoria_shader::Info::default();
        let info = program.map_or(&nothing, |program| program.shader.info());
        let modes = program
            .map(|program| program.shader.modes().clone())
            .unwrap_or_default();
        let tests = DepthStencilKey::new(state, target);
        let planes = Planes::of(target);
        let colours: [Option<ColourKey>; MAX_COLOURS] = std::array::from_fn(|index| {
            let is_output = info
                .outputs
                .range(Slot::Generic(4 * index as u32)..Slot::Generic(4 * index as u32 + 4))
                .next()
                .is_some();
            ColourKey::new(
                state,
                index,
                target.attachments[index]
                    .filter(|_| is_output)?
                    .surface
                    .format,
                planes[index],
            )
        });
        let alpha_to_coverage = state.alpha_to_coverage && info.outputs.contains(&Slot::Generic(3));
        let removes_samples =
            info.discards || info.writes(BuiltIn::SampleMask) || alpha_to_coverage;
        let exports = info.writes(BuiltIn::FragDepth) || info.writes(BuiltIn::FragStencilRefEXT);
        let (early, late) = match () {
            () if modes.early_fragment_tests => (tests, DepthStencilKey::default()),
            () if exports || info.has_side_effects => (DepthStencilKey::default(), tests),
            () if removes_samples && tests.written() != 0 => (tests.precaution(), tests),
            () => (tests, DepthStencilKey::default()),
        };
        let counts_late =
            state.counting && !modes.early_fragment_tests && (removes_samples || late.used() != 0);
        let colour_bits: u16 = (0..MAX_COLOURS)
            .filter(|&index| colours[index].is_some())
            .map(|index| 1 << index)
            .sum();
        let has_effects = late.written() != 0 || info.has_side_effects || counts_late;

        let key = FragmentKey {
            textures: textures.clone(),
            layout: layout.fragment_part(),
            samples,
            per_sample: samples > 1 && (state.sample_shading || info.per_sample),
            tests: late,
            counts_samples: counts_late,
            alpha_to_coverage,
            alpha_to_one: state.alpha_to_one,
            smooths_lines: state.line_mode == vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH,
            sees_untested: samples > 1 && !modes.post_depth_coverage && early.used() != 0,
            colours,
        };
        let shading = program
            .filter(|_| colour_bits != 0 || has_effects)
            .map(|program| (key.clone(), program.variant(&key), Arc::clone(program)));
        let coverage = CoverageKey {
            samples,
            tests: early,
            lists_items: shading.is_some() || state.counting,
            counts_samples: state.counting && !counts_late,
            keeps_untested: key.sees_untested,
        };
        let replaces = |index: usize| {
            target.attachments[index].is_none()
                || colours[index].is_some_and(|colour| !colour.reads_destination())
        };
        FragmentPlan {
            coverage: (coverage, routines.coverage.entry(&coverage)),
            shading,
            has_shader: program.is_some(),
            has_four_edges: setup.has_four_edges(),
            counting: state.counting,
            used: colour_bits | tests.used(),
            written: colour_bits | tests.written(),
            is_immediate: late.used() != 0,
            is_opaque: (0..MAX_COLOURS).all(replaces) && !removes_samples && late.used() == 0,
            may_be_hidden: !has_effects && !info.uses_subgroups,
            needs_order: late.written() != 0
                || info.interlocked
                || colours.iter().flatten().any(ColourKey::reads_destination),
            sees_lanes: info.uses_subgroups,
        }
    }

    pub fn samples(&self) -> u32 {
        self.coverage.0.samples
    }

    pub fn shades(&self) -> bool {
        self.shading.is_some()
    }

    pub fn invocations_per_pixel(&self) -> u64 {
        if self
            .shading
            .as_ref()
            .is_some_and(|shading| shading.0.per_sample)
        {
            self.samples().into()
        } else {
            1
        }
    }

    pub fn is_compiled(&self) -> bool {
        self.coverage.1.get().is_some()
            && self
                .shading
                .iter()
                .flat_map(|shading| &shading.1.plain)
                .all(|routine| routine.get().is_some())
    }

    /// Gives `None` for the fragment routines of a draw that is not shaded.
    #[inline]
    pub fn routine(&self, context: &Context, part: Part) -> Option<&Routine> {
        if part == Part::Coverage {
            return Some(context.compiler.routine(&self.coverage.1, part.name(), || {
                coverage::generate(&self.coverage.0)
            }));
        }
        let (key, routines, program) = self.shading.as_ref()?;
        let packed = part == Part::Quads;
        let generate = || fragment::generate(context, program, key, packed, false);
        Some(
            context
                .compiler
                .routine(&routines.plain[usize::from(packed)], part.name(), generate),
        )
    }

    /// The best fragment routine for a list of this many vectors.
    #[inline]
    pub fn routine_for(&self, context: &Context, part: Part, vectors: usize) -> Option<&Routine> {
        let (key, routines, program) = self.shading.as_ref()?;
        let packed = part == Part::Quads;
        let plain = self.routine(context, part)?;
        let may_gain = plain.is_native() || context.compiler.stages_at_once();
        if !may_gain || program.shader.info().has_side_effects {
            return Some(plain);
        }
        let generate = || fragment::generate(context, program, key, packed, true);
        context
            .compiler
            .staged(
                &routines.staged[usize::from(packed)],
                vectors,
                part.name(),
                generate,
            )
            .or(Some(plain))
    }
}
