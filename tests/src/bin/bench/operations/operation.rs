//! A class of operations, and the shader that times it.

use ash::vk;
use scoria_tests::Feature;

pub const GROUPS: u32 = 128;
/// These two follow from `prelude.glsl` and `main.glsl`.
pub const INVOCATIONS: u32 = GROUPS * 64;
pub const STEPS_PER_ROUND: u32 = 8;
pub const PUSHED_BYTES: u32 = 64;

/// A type of GLSL.
#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    Unsigned(u32),
    Signed(u32),
    Float(u32),
    /// Four floats of this many bits.
    Vector(u32),
}

pub const WORD: Number = Number::Unsigned(32);

impl Number {
    pub fn bits(self) -> u32 {
        match self {
            Self::Unsigned(bits) | Self::Signed(bits) | Self::Float(bits) | Self::Vector(bits) => {
                bits
            }
        }
    }

    /// For the names of rows.
    pub fn label(self) -> String {
        match self {
            Self::Unsigned(bits) => format!("u{bits}"),
            Self::Signed(bits) => format!("i{bits}"),
            Self::Float(bits) | Self::Vector(bits) => format!("f{bits}"),
        }
    }

    pub fn glsl(self) -> String {
        match self {
            Self::Unsigned(bits) => format!("uint{bits}_t"),
            Self::Signed(bits) => format!("int{bits}_t"),
            Self::Float(bits) => format!("float{bits}_t"),
            Self::Vector(bits) => format!("f{bits}vec4"),
        }
    }

    /// How far drivers may differ in the sum of four results that are each about 1. `None` for integers.
    pub fn tolerance(self) -> Option<f32> {
        match self {
            Self::Unsigned(_) | Self::Signed(_) => None,
            Self::Float(16) | Self::Vector(16) => Some(0.03),
            Self::Float(32) | Self::Vector(32) => Some(2e-3),
            Self::Float(_) | Self::Vector(_) => Some(1e-5),
        }
    }

    /// Makes one from the random `uvec4` called `bits`.
    fn seed(self) -> &'static str {
        match self {
            Self::Unsigned(64) | Self::Signed(64) => "T(pack64(bits.xy))",
            Self::Unsigned(_) | Self::Signed(_) => "T(bits.x)",
            Self::Float(_) => "T(fractions(bits).x)",
            Self::Vector(_) => "T(fractions(bits))",
        }
    }

    /// Makes a word from the one called `value`.
    fn result(self) -> &'static str {
        match self {
            Self::Unsigned(64) | Self::Signed(64) => "uint(value) ^ uint(value >> 32)",
            Self::Unsigned(_) | Self::Signed(_) => "uint(value)",
            Self::Float(_) => "floatBitsToUint(float(value))",
            Self::Vector(_) => "floatBitsToUint(dot(vec4(value), vec4(0.1, 0.2, 0.3, 0.4)))",
        }
    }
}

/// The pieces of GLSL fill the gaps in `prelude.glsl` and `main.glsl`.
pub struct Operation {
    pub name: String,
    number: Number,
    step: String,
    pub declarations: String,
    /// Statements on either side of the loop.
    pub before: String,
    pub after: String,
    /// Invocations with the same owner start with the same values.
    pub owner: &'static str,
    /// The type of the data in the push constants, and its size in bytes.
    pub pushed: (&'static str, u32),
    pub features: Vec<Feature>,
    pub subgroup_features: vk::SubgroupFeatureFlags,
    /// `None` if results must be equal.
    pub tolerance: Option<f32>,
}

impl Operation {
    pub fn new(name: impl Into<String>, number: Number, step: impl Into<String>) -> Self {
        let operation = Operation {
            name: name.into(),
            number,
            step: step.into(),
            declarations: String::new(),
            before: String::new(),
            after: String::new(),
            owner: "invocation",
            pushed: ("uint", 4),
            features: Vec::new(),
            subgroup_features: vk::SubgroupFeatureFlags::empty(),
            tolerance: number.tolerance(),
        };
        operation.using_width(number.bits())
    }

    pub fn declaring(mut self, declarations: &str) -> Self {
        self.declarations += declarations;
        self.declarations.push('\n');
        self
    }

    pub fn needing(mut self, feature: Feature) -> Self {
        self.features.push(feature);
        self
    }

    pub fn using_width(self, bits: u32) -> Self {
        match bits {
            8 | 16 | 64 => self.needing(Feature::EveryWidth),
            _ => self,
        }
    }

    pub fn shader(&self) -> String {
        let (pushed_type, pushed_size) = self.pushed;
        let macros = [
            ("T", self.number.glsl()),
            ("PUSHED", pushed_type.to_owned()),
            ("PUSHED_LENGTH", (PUSHED_BYTES / pushed_size).to_string()),
            ("OWNER", format!("({})", self.owner)),
            ("SEED(bits)", self.number.seed().to_owned()),
            ("RESULT(value)", self.number.result().to_owned()),
            ("BEFORE", self.before.clone()),
            ("STEP(x, y, z, turn)", format!("{{ {} }}", self.step)),
            ("AFTER", self.after.clone()),
        ];
        let mut source = String::new();
        for (name, text) in macros {
            source += &format!("#define {name} {}\n", text.replace('\n', " "));
        }
        source += include_str!("prelude.glsl");
        source += &self.declarations;
        source + include_str!("main.glsl")
    }
}
