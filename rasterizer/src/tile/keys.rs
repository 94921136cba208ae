//! The state that each routine is specialised on. All other state reaches routines as data.

use ash::vk::{self, CompareOp, LogicOp, StencilOp};
use scoria_image::{Format, Numeric};
use scoria_kernel::TextureKeys;

use super::planes::Planes;
use crate::geometry::Layout;
use crate::state::{
    AttachmentSet, BlendEquation, DEPTH, GraphicsState, MAX_COLOURS, STENCIL, StencilFace, Target,
};

/// A stencil value has eight bits.
pub(super) const MAX_STENCIL: u32 = 255;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CoverageKey {
    pub samples: u32,
    /// The early tests.
    pub tests: DepthStencilKey,
    pub lists_items: bool,
    pub counts_samples: bool,
    /// The sample masks of an item also keep the coverage from before the tests.
    pub keeps_untested: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct FragmentKey {
    pub textures: TextureKeys,
    pub layout: Layout,
    pub samples: u32,
    /// The shader runs once for each sample.
    pub per_sample: bool,
    /// The late tests.
    pub tests: DepthStencilKey,
    pub counts_samples: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub smooths_lines: bool,
    /// The shader sees the coverage from before the early tests.
    pub sees_untested: bool,
    /// By the locations of the shader's outputs.
    pub colours: [Option<ColourKey>; MAX_COLOURS],
    pub tile_inputs: Vec<TileInput>,
    /// Where each of a primitive's vertices, in the API's order, lies among those of its record.
    pub vertex_order: [u8; 3],
}

impl FragmentKey {
    /// A bit for each sample.
    pub fn all_samples(&self) -> u32 {
        (1 << self.samples) - 1
    }

    /// Whether what it writes depends on what the tile holds.
    pub fn reads_attachments(&self) -> bool {
        let mut colours = self.colours.iter().flatten();
        self.tests.tests_anything() || colours.any(ColourKey::reads_destination)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ResolveKey {
    pub format: Format,
    pub mode: vk::ResolveModeFlags,
    pub from: Planes,
    pub to: Planes,
}

/// An attachment that the shader's input attachments read from the tile.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TileInput {
    pub attachment: usize,
    pub format: Format,
    pub planes: Planes,
    /// As in `InputRoutes`.
    pub indices: u32,
}

/// How one colour attachment is written.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ColourKey {
    pub attachment: u8,
    pub format: Format,
    pub planes: Planes,
    /// A bit for each channel that the format has and the state lets through.
    write_mask: u8,
    pub blend: Option<BlendEquation>,
    pub logic: Option<LogicOp>,
}

impl ColourKey {
    /// Gives `None` if nothing is written.
    pub fn new(
        state: &GraphicsState,
        index: usize,
        format: Format,
        planes: Planes,
    ) -> Option<ColourKey> {
        let colour = state.colours[index];
        let write_mask = colour.write_mask.as_raw() as u8 & format.channel_mask();
        if write_mask == 0 || colour.write_disabled {
            return None;
        }
        let blends = colour.blend && !state.logic_op_enabled && !format.is_integer();
        let allows_logic = !matches!(format.numeric, Numeric::Float | Numeric::Srgb);
        Some(ColourKey {
            attachment: index as u8,
            format,
            planes,
            write_mask,
            blend: blends.then_some(colour.equation),
            logic: (state.logic_op_enabled && allows_logic).then_some(state.logic_op),
        })
    }

    pub fn writes_channel(&self, channel: usize) -> bool {
        self.write_mask & (1 << channel) != 0
    }

    pub fn writes_all_channels(&self) -> bool {
        self.write_mask == self.format.channel_mask()
    }

    pub fn reads_destination(&self) -> bool {
        self.blend.is_some() || self.logic.is_some() || !self.writes_all_channels()
    }
}

/// The stencil test of one face.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StencilKey {
    pub compare: CompareOp,
    pub on_fail: StencilOp,
    pub on_depth_fail: StencilOp,
    pub on_pass: StencilOp,
}

impl StencilKey {
    fn new(face: StencilFace) -> StencilKey {
        let may_write = face.write_mask & MAX_STENCIL != 0;
        let effective = |operation| {
            if may_write {
                operation
            } else {
                StencilOp::KEEP
            }
        };
        StencilKey {
            compare: face.compare,
            on_fail: effective(face.fail),
            on_depth_fail: effective(face.depth_fail),
            on_pass: effective(face.pass),
        }
    }

    fn writes(&self) -> bool {
        [self.on_fail, self.on_depth_fail, self.on_pass] != [StencilOp::KEEP; 3]
    }
}

/// The depth bounds, stencil and depth tests. The default does nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(super) struct DepthStencilKey {
    pub depth_format: vk::Format,
    pub depth_compare: Option<CompareOp>,
    pub writes_depth: bool,
    pub tests_bounds: bool,
    /// Front and back.
    pub stencil: Option<[StencilKey; 2]>,
}

impl DepthStencilKey {
    pub fn new(state: &GraphicsState, target: &Target) -> DepthStencilKey {
        let depth_format =
            target.attachments[DEPTH].map(|attachment| attachment.surface.format.name);
        let tests_depth = state.depth_test && depth_format.is_some();
        let tests_stencil = state.stencil_test && target.attachments[STENCIL].is_some();
        DepthStencilKey {
            depth_format: depth_format.unwrap_or_default(),
            depth_compare: tests_depth.then_some(state.depth_compare),
            writes_depth: tests_depth && state.depth_write,
            tests_bounds: state.depth_bounds_test && depth_format.is_some(),
            stencil: tests_stencil.then(|| state.stencil.map(StencilKey::new)),
        }
    }

    pub fn writes_stencil(&self) -> bool {
        self.stencil.iter().flatten().any(StencilKey::writes)
    }

    /// The attachments that it reads.
    pub fn used(&self) -> AttachmentSet {
        let mut used = AttachmentSet::EMPTY;
        if self.depth_compare.is_some() || self.tests_bounds {
            used.insert(DEPTH);
        }
        if self.stencil.is_some() {
            used.insert(STENCIL);
        }
        used
    }

    pub fn written(&self) -> AttachmentSet {
        let mut written = AttachmentSet::EMPTY;
        if self.writes_depth {
            written.insert(DEPTH);
        }
        if self.writes_stencil() {
            written.insert(STENCIL);
        }
        written
    }

    pub fn tests_anything(&self) -> bool {
        !self.used().is_empty()
    }

    pub fn writes_anything(&self) -> bool {
        !self.written().is_empty()
    }

    /// A test that may run ahead of this one, because it rejects only what this one would, with no other effect.
    pub fn precaution(&self) -> DepthStencilKey {
        use CompareOp as Op;
        let only_tightens = matches!(
            self.depth_compare,
            Some(Op::LESS | Op::LESS_OR_EQUAL | Op::GREATER | Op::GREATER_OR_EQUAL | Op::EQUAL)
        );
        if only_tightens && !self.writes_stencil() {
            DepthStencilKey {
                writes_depth: false,
                tests_bounds: false,
                stencil: None,
                ..*self
            }
        } else {
            DepthStencilKey::default()
        }
    }
}
