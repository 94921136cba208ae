//! What a shader asks of the routine around it.

use std::collections::BTreeSet;

use scoria_jit::{Access, Bool, F32, I32, Ptr, U32, Var};
use spirv::{BuiltIn, Dim};

/// One word of a stage's interface. Locations are numbered as `4 × location + component`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Slot {
    Generic(u32),
    Patch(u32),
    /// The second colour of dual-source blending.
    SecondSource(u32),
    /// A built-in and the word within it.
    BuiltIn(BuiltIn, u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
pub enum Interpolation {
    #[default]
    Perspective,
    Linear,
    Flat,
}

/// Where in the pixel a fragment input is evaluated.
#[derive(Clone, Copy, Debug)]
pub enum Location {
    Centre,
    Centroid,
    OwnSample,
    Sample(U32),
    Offset([F32; 2]),
}

#[derive(Clone, Copy, Debug)]
pub struct Input {
    pub slot: Slot,
    /// For stages that see several vertices. Not yet checked against their number.
    pub vertex: Option<U32>,
    pub interpolation: Interpolation,
    pub location: Location,
}

/// The outputs that a shader writes. 16-bit values are widened to 32 bits.
#[derive(Default, Debug)]
pub struct Outputs {
    words: Vec<OutputWord>,
}

#[derive(Clone, Copy, Debug)]
struct OutputWord {
    slot: Slot,
    value: U32,
}

impl Outputs {
    pub fn push(&mut self, slot: Slot, value: U32) {
        self.words.push(OutputWord { slot, value });
    }

    pub fn get(&self, slot: Slot) -> Option<U32> {
        let word = self.words.iter().find(|word| word.slot == slot)?;
        Some(word.value)
    }

    pub fn only(&self, slots: &BTreeSet<Slot>) -> Outputs {
        let mut words = self.words.clone();
        words.retain(|word| slots.contains(&word.slot));
        Outputs { words }
    }

    pub fn built_in(&self, built_in: BuiltIn, word: u32) -> Option<U32> {
        self.get(Slot::BuiltIn(built_in, word))
    }
}

/// The part of the environment that differs between stages. Each default suits the stages that lack the feature.
pub trait Stage {
    /// A truth value is any word but zero.
    fn input(&mut self, input: Input) -> U32;

    /// Reads an output that the invocations of a patch or a workgroup share. In a mesh shader, `vertex` may number a
    /// primitive.
    fn load_shared_output(&mut self, _slot: Slot, _vertex: Option<U32>) -> U32 {
        U32::unspecified()
    }

    fn store_shared_output(&mut self, _slot: Slot, _vertex: Option<U32>, _value: U32) {}

    /// Gets every declared output, since one that is written later may have a value from an earlier iteration.
    fn emit_vertex(&mut self, _stream: u32, _outputs: &Outputs) {}

    fn end_primitive(&mut self, _stream: u32) {}

    /// Takes how many vertices and primitives a mesh shader makes, or the grid that a task shader launches.
    fn set_counts(&mut self, _counts: &[U32]) {}

    /// Gives `None` if input attachments are read only through their descriptors.
    fn read_attachment(&mut self, _read: AttachmentRead) -> Option<TileTexel> {
        None
    }

    /// Memory of `Info::workgroup_bytes` bytes, and 16 more that may be read.
    fn workgroup_memory(&mut self) -> Ptr {
        Ptr::null()
    }

    /// Waits for the workgroup's or the patch's other subgroups.
    fn barrier(&mut self) {}

    /// Whether no other thread of the device is running, so that atomics need no locks. Uniform.
    fn runs_alone(&mut self) -> Bool {
        Bool::from(false)
    }

    /// In a fragment shader, the lanes that are not helpers. The shader clears those that it discards.
    fn live_lanes(&mut self) -> Option<Var<Bool>> {
        None
    }
}

/// A read of an input attachment at the fragment's own pixel.
#[derive(Clone, Copy, Debug)]
pub struct AttachmentRead {
    /// Depth and stencil may have none.
    pub index: Option<U32>,
    pub kind: TexelKind,
    pub sample: U32,
}

/// What earlier fragments have left in an attachment.
#[derive(Clone, Copy, Debug)]
pub struct TileTexel {
    /// The lanes whose input attachment is one that the pass draws to.
    pub is_found: Bool,
    pub colour: [U32; 4],
}

/// The size of every kind of descriptor.
pub const DESCRIPTOR_BYTES: u32 = 64;
/// The most that the specification allows a sampler in a heap.
pub const HEAP_SAMPLER_BYTES: u32 = 32;

/// How a shader declares a resource, in the order of Vulkan's bits for these.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum ResourceKind {
    Sampler,
    SampledImage,
    ReadOnlyImage,
    ReadWriteImage,
    CombinedImage,
    UniformBuffer,
    ReadOnlyStorageBuffer,
    ReadWriteStorageBuffer,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Heap {
    Resources,
    Samplers,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Binding {
    pub set: u32,
    pub binding: u32,
    pub kind: ResourceKind,
}

impl Binding {
    /// Stands for a whole heap, which is indexed by bytes.
    pub fn in_heap(kind: ResourceKind) -> Binding {
        Binding {
            set: u32::MAX,
            binding: u32::MAX,
            kind,
        }
    }

    pub fn is_heap(self) -> bool {
        self == Binding::in_heap(self.kind)
    }
}

/// One descriptor. The index is uniform, and not yet checked against the binding's length.
#[derive(Clone, Copy, Debug)]
pub struct Handle {
    pub binding: Binding,
    pub index: U32,
}

/// A range of memory. The 16 bytes after it may be read, unless `Resources::buffers_have_slack` says otherwise.
#[derive(Clone, Copy, Debug)]
pub struct Buffer {
    pub base: Ptr,
    pub size: U32,
    /// The most that a load may assume if the shader does not write the buffer.
    pub access: Access,
}

impl Buffer {
    /// As a constant size, it says that nothing is checked.
    pub const UNBOUNDED: u32 = u32::MAX;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum TexelKind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct ImageType {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    pub kind: TexelKind,
    pub is_storage: bool,
    /// Its channels have 64 bits.
    pub is_wide: bool,
}

/// What an image instruction's four words hold.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum TexelPart {
    /// The channels, or their low words.
    Value,
    HighWords,
    /// They are all zero unless the instruction would use a texel that has no memory.
    Absence,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum ImageAction {
    Sample,
    /// Holds the component.
    Gather(u8),
    /// Also reads storage images and input attachments.
    Fetch,
    Write,
    /// Gives the low and high word of a base address, a size, and the texel's offset, which is not below the size
    /// if the texel is out of bounds.
    Locate,
    QuerySize,
    QueryLevels,
    QuerySamples,
    QueryLod,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Lod {
    /// The `lod` operand is the level of detail, a float when sampling and an integer otherwise.
    Explicit,
    /// The level comes from the gradients, and the `lod` operand is a bias.
    Gradients,
    /// Like `Gradients`, but they are the coarse derivatives of the coordinates.
    Implicit,
}

/// What is fixed about an image instruction.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct ImageOperation {
    pub action: ImageAction,
    pub ty: ImageType,
    pub lod: Lod,
    pub compares: bool,
    pub has_offset: bool,
    pub has_min_lod: bool,
    pub part: TexelPart,
}

/// The values of an image instruction. Those that it lacks are zero.
#[derive(Clone, Copy, Debug)]
pub struct ImageOperands {
    /// Floats when sampling and integers otherwise, with the layer after the last axis.
    pub coordinates: [U32; 4],
    pub offset: [I32; 3],
    /// Along x and along y.
    pub gradients: [[F32; 3]; 2],
    pub lod: U32,
    pub min_lod: F32,
    pub reference: F32,
    pub sample: U32,
    pub texel: [U32; 4],
}

impl ImageOperands {
    pub const WORDS: usize = 21;

    /// The inverse of `to_words`. `word` gives the word at an index.
    pub fn from_words(word: impl Fn(usize) -> U32) -> Self {
        ImageOperands {
            coordinates: [0, 1, 2, 3].map(&word),
            offset: [4, 5, 6].map(|index| word(index).signed()),
            gradients: [[7, 8, 9], [10, 11, 12]]
                .map(|axis| axis.map(|index| word(index).as_float())),
            lod: word(13),
            min_lod: word(14).as_float(),
            reference: word(15).as_float(),
            sample: word(16),
            texel: [17, 18, 19, 20].map(&word),
        }
    }

    /// The fields in the order of their declaration.
    pub fn to_words(&self) -> Vec<U32> {
        let mut words = self.coordinates.to_vec();
        words.extend(self.offset.map(I32::unsigned));
        for gradient in self.gradients {
            words.extend(gradient.map(F32::bits));
        }
        words.extend([
            self.lod,
            self.min_lod.bits(),
            self.reference.bits(),
            self.sample,
        ]);
        words.extend(self.texel);
        words
    }
}

/// Descriptors and push constants.
pub trait Resources {
    fn buffer(&mut self, handle: Handle) -> Buffer;

    fn push_constants(&mut self) -> Buffer;

    /// A heap's bytes, which may hold data as well as descriptors.
    fn heap(&mut self, heap: Heap) -> Buffer;

    /// The low and the high word of the time.
    fn clock(&mut self) -> [U32; 2];

    /// The one value of the routine that it holds, which a subroutine replaces by its own copy.
    fn anchor(&mut self) -> Option<&mut Ptr> {
        None
    }

    /// False if a buffer may end where mapped memory does.
    fn buffers_have_slack(&self) -> bool {
        true
    }

    fn image(
        &mut self,
        operation: ImageOperation,
        image: Handle,
        sampler: Option<Handle>,
        operands: &ImageOperands,
    ) -> [U32; 4];

    /// Called on each loop's back edge. Lanes for which it is true abandon the shader.
    fn should_abandon(&mut self) -> Bool {
        Bool::from(false)
    }
}
