//! Decides which tests run before the fragment shader and which after, and finds the routines for that.

use std::sync::{Arc, OnceLock};

use ash::vk;
use scoria_jit::Routine;
use scoria_kernel::{Cache, Context, Entrant, Lazy, Program, Staged, TextureKeys};
use scoria_shader::{BuiltIn, Info, Modes};

use super::generate::{coverage, fragment};
use super::keys::{ColourKey, CoverageKey, DepthStencilKey, FragmentKey, ResolveKey, TileInput};
use super::lists::ListKind;
use super::planes::Planes;
use crate::geometry::GeometryPlan;
use crate::setup::SetupState;
use crate::state::{AttachmentSet, DEPTH, GraphicsState, MAX_COLOURS, Target};

/// The routines that depend on no shader.
#[derive(Default)]
pub(crate) struct Routines {
    coverage: Cache<CoverageKey>,
    pub(super) resolves: Cache<ResolveKey>,
}

/// One of a plan's routines.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Coverage,
    Fragments(ListKind),
}

impl Part {
    pub const ALL: [Part; 3] = [
        Part::Fragments(ListKind::Blocks),
        Part::Coverage,
        Part::Fragments(ListKind::Quads),
    ];

    fn name(self) -> &'static str {
        match self {
            Part::Coverage => "coverage",
            Part::Fragments(ListKind::Blocks) => "fragment shader for blocks",
            Part::Fragments(ListKind::Quads) => "fragment shader for quads",
        }
    }
}

/// How the tiles treat the draws that share one state.
pub(crate) struct FragmentPlan {
    coverage_key: CoverageKey,
    coverage_routine: Lazy,
    /// `None` if there is no shader, or running it would have no effect.
    shading: Option<Shading>,
    pub has_shader: bool,
    pub has_four_edges: bool,

    pub used: AttachmentSet,
    pub written: AttachmentSet,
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

/// The tests before the shader and those after it.
struct Tests {
    early: DepthStencilKey,
    late: DepthStencilKey,
}

impl Tests {
    /// `are_read` says that the shader reads depth or stencil from the tile.
    fn schedule(
        all: DepthStencilKey,
        info: &Info,
        modes: &Modes,
        removes_samples: bool,
        are_read: bool,
    ) -> Tests {
        let none = DepthStencilKey::default();
        let all_early = Tests {
            early: all,
            late: none,
        };
        let exports = info.writes(BuiltIn::FragDepth) || info.writes(BuiltIn::FragStencilRefEXT);
        if modes.early_fragment_tests {
            all_early
        } else if exports || are_read || info.has_side_effects {
            Tests {
                early: none,
                late: all,
            }
        } else if removes_samples && all.writes_anything() {
            Tests {
                early: all.precaution(),
                late: all,
            }
        } else {
            all_early
        }
    }
}

/// A key for each colour attachment that is written.
fn colour_keys(
    state: &GraphicsState,
    target: &Target,
    info: &Info,
) -> [Option<ColourKey>; MAX_COLOURS] {
    let planes = Planes::of(target);
    std::array::from_fn(|location| {
        let index = state.output_routes.attachment_at(location)?;
        let attachment = target.attachments[index].as_ref()?;
        let channels = fragment::colour_slot(location, 0)..fragment::colour_slot(location + 1, 0);
        let is_output = info.outputs.range(channels).next().is_some();
        if !is_output {
            return None;
        }
        ColourKey::new(state, index, attachment.surface.format, planes[index])
    })
}

fn attachments_of<'a>(colours: impl Iterator<Item = &'a ColourKey>) -> AttachmentSet {
    let mut attachments = AttachmentSet::EMPTY;
    for colour in colours {
        attachments.insert(colour.attachment.into());
    }
    attachments
}

/// Whether each colour attachment is overwritten, whatever it held.
fn replaces_colours(colours: &[Option<ColourKey>], target: &Target) -> bool {
    let written = colours.iter().flatten();
    let replaced = attachments_of(written.filter(|colour| !colour.reads_destination()));
    (0..MAX_COLOURS).all(|index| target.attachments[index].is_none() || replaced.contains(index))
}

/// The attachments that fragments must see as earlier ones have left them, or with samples that only the pass has.
fn tile_inputs(state: &GraphicsState, target: &Target, info: &Info) -> Vec<TileInput> {
    let is_ordered = state.orders_colour_reads || state.orders_depth_stencil_reads;
    if !info.reads_input_attachments || !(is_ordered || target.single_sampled.is_some()) {
        return Vec::new();
    }
    let planes = Planes::of(target);
    let mut inputs = Vec::new();
    for (index, attachment) in target.present_attachments() {
        let indices = state.input_routes.0[index];
        if indices != 0 {
            inputs.push(TileInput {
                attachment: index,
                format: attachment.surface.format,
                planes: planes[index],
                indices,
            });
        }
    }
    inputs
}

/// Setup moves the provoking vertex to the front. A line's third vertex is its second again.
fn vertex_order(geometry: &GeometryPlan, info: &Info) -> [u8; 3] {
    match geometry.corners {
        2 if geometry.provoking_last && info.sees_vertices => [1, 0, 0],
        3 if geometry.provoking_last && info.sees_vertices => [1, 2, 0],
        _ => [0, 1, 2],
    }
}

impl FragmentPlan {
    pub fn new(
        routines: &Routines,
        state: &GraphicsState,
        target: &Target,
        geometry: &GeometryPlan,
        setup: &SetupState,
        textures: &TextureKeys,
        samples: u32,
    ) -> FragmentPlan {
        let program = state.shaders.fragment.as_ref();
        let no_info = Info::default();
        let no_modes = Modes::default();
        let info = program.map_or(&no_info, |program| program.shader.info());
        let modes = program.map_or(&no_modes, |program| program.shader.modes());

        let first_alpha = fragment::colour_slot(0, fragment::ALPHA);
        let alpha_to_coverage = state.alpha_to_coverage && info.outputs.contains(&first_alpha);
        let removes_samples =
            info.discards || info.writes(BuiltIn::SampleMask) || alpha_to_coverage;
        let tests = DepthStencilKey::new(state, target);
        let tile_inputs = tile_inputs(state, target, info);
        let reads_tile = !tile_inputs.is_empty();
        let reads_tests = tile_inputs.iter().any(|input| input.attachment >= DEPTH);
        let Tests { early, late } =
            Tests::schedule(tests, info, modes, removes_samples, reads_tests);
        let decides_late = removes_samples || late.tests_anything();
        let counts_late = state.counting && !modes.early_fragment_tests && decides_late;
        let sees_untested = samples > 1 && !modes.post_depth_coverage && early.tests_anything();

        let colours = colour_keys(state, target, info);
        let written_colours = attachments_of(colours.iter().flatten());
        let mut used = written_colours | tests.used();
        for input in &tile_inputs {
            used.insert(input.attachment);
        }
        let reads_colours = colours.iter().flatten().any(ColourKey::reads_destination);
        let has_effects = late.writes_anything() || info.has_side_effects || counts_late;

        let key = FragmentKey {
            textures: textures.clone(),
            layout: geometry.layout.fragment_part(),
            samples,
            per_sample: samples > 1 && (state.sample_shading || info.per_sample),
            tests: late,
            counts_samples: counts_late,
            alpha_to_coverage,
            alpha_to_one: state.alpha_to_one,
            smooths_lines: state.line_mode == vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH,
            sees_untested,
            colours,
            tile_inputs,
            vertex_order: vertex_order(geometry, info),
        };
        let shading = match program {
            Some(program) if !written_colours.is_empty() || has_effects => Some(Shading {
                routines: program.variant(&key),
                key,
                program: Arc::clone(program),
            }),
            _ => None,
        };
        let coverage_key = CoverageKey {
            samples,
            tests: early,
            lists_items: shading.is_some() || state.counting,
            counts_samples: state.counting && !counts_late,
            keeps_untested: sees_untested,
        };
        FragmentPlan {
            coverage_key,
            coverage_routine: routines.coverage.entry(&coverage_key),
            shading,
            has_shader: program.is_some(),
            has_four_edges: setup.has_four_edges(),
            used,
            written: written_colours | tests.written(),
            is_immediate: late.tests_anything() || reads_tile,
            is_opaque: replaces_colours(&colours, target) && !decides_late && !reads_tile,
            may_be_hidden: !has_effects && !info.uses_subgroups,
            needs_order: late.writes_anything() || info.interlocked || reads_colours || reads_tile,
            sees_lanes: info.uses_subgroups,
        }
    }

    pub fn is_multisampled(&self) -> bool {
        self.coverage_key.samples > 1
    }

    pub fn shades(&self) -> bool {
        self.shading.is_some()
    }

    pub fn invocations_per_pixel(&self) -> u64 {
        match &self.shading {
            Some(shading) if shading.key.per_sample => shading.key.samples.into(),
            _ => 1,
        }
    }

    pub fn is_compiled(&self) -> bool {
        self.coverage_routine.get().is_some()
            && self.shading.as_ref().is_none_or(Shading::is_compiled)
    }

    /// Compiles a routine ahead of its first use, if the plan has it.
    pub fn compile(&self, context: &Context, part: Part) {
        match part {
            Part::Coverage => {
                self.coverage_routine(context);
            }
            Part::Fragments(list) => {
                if let Some(shading) = &self.shading {
                    shading.plain_routine(context, list);
                }
            }
        }
    }

    #[inline]
    pub(super) fn coverage_routine(&self, context: &Context) -> &Routine {
        let name = Part::Coverage.name();
        let generate = || coverage::generate(&self.coverage_key);
        let compiler = &context.compiler;
        compiler.routine(&self.coverage_routine, name, generate)
    }

    /// The best routine for a list of this many vectors. Gives `None` for a draw that is not shaded.
    #[inline]
    pub(super) fn fragment_routine(
        &self,
        context: &Context,
        list: ListKind,
        vectors: usize,
    ) -> Option<Entrant<'_>> {
        let shading = self.shading.as_ref()?;
        Some(shading.best_routine(context, list, vectors))
    }
}

/// A fragment shader, with the routines that run it for one key.
struct Shading {
    key: FragmentKey,
    routines: Arc<FragmentRoutines>,
    program: Arc<Program>,
}

#[derive(Default)]
struct FragmentRoutines {
    blocks: Forms,
    quads: Forms,
}

/// The two forms of one routine.
#[derive(Default)]
struct Forms {
    plain: OnceLock<Routine>,
    staged: Staged,
}

impl Shading {
    fn forms(&self, list: ListKind) -> &Forms {
        match list {
            ListKind::Blocks => &self.routines.blocks,
            ListKind::Quads => &self.routines.quads,
        }
    }

    fn is_compiled(&self) -> bool {
        let FragmentRoutines { blocks, quads } = &*self.routines;
        blocks.plain.get().is_some() && quads.plain.get().is_some()
    }

    #[inline]
    fn plain_routine(&self, context: &Context, list: ListKind) -> &Routine {
        let slot = &self.forms(list).plain;
        let subject = self.program.subject(Part::Fragments(list).name());
        let generate = || fragment::generate(context, &self.program, &self.key, list, false);
        context.compiler.routine(slot, subject, generate)
    }

    #[inline]
    fn best_routine(&self, context: &Context, list: ListKind, vectors: usize) -> Entrant<'_> {
        let plain = self.plain_routine(context, list);
        let may_gain = plain.is_native() || context.compiler.stages_at_once();
        let must_keep_order =
            self.program.shader.info().has_side_effects || !self.key.tile_inputs.is_empty();
        if !may_gain || must_keep_order {
            return Entrant::untimed(plain);
        }
        let slot = &self.forms(list).staged;
        let subject = self.program.subject(Part::Fragments(list).name());
        let generate = || fragment::generate(context, &self.program, &self.key, list, true);
        let compiler = &context.compiler;
        compiler.faster_form(plain, slot, vectors, subject, generate)
    }
}
