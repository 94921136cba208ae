//! States that are each valid, but not together in one draw.

use ash::vk::{
    DynamicState as Dynamic, LineRasterizationModeKHR as LineMode, ShaderStageFlags as Stage,
};

use super::grids::{HEIGHT, WIDTH, divides_largest};
use super::unset::{RASTERIZATION_STATES, UNSET_RULES};
use crate::state_set::StateSet;
use crate::validation::situation::Situation;

pub struct CombinationRule {
    /// The end of the VUID. Each draw command has the rule under its own name.
    pub ending: &'static str,
    /// The rule holds only while these boolean states are true.
    pub switched_on: StateSet,
    /// The feature that lifts the rule.
    pub allowed_by: Option<&'static str>,
    /// Describes the state if it breaks the rule.
    pub fault: fn(&Situation) -> Option<String>,
    advice: &'static str,
}

impl CombinationRule {
    pub fn explanation(&self) -> String {
        match self.allowed_by {
            // A wrong sample count is seldom mended by enabling something.
            Some(feature) if self.advice != SAME_SAMPLES => format!(
                "{} needs {feature}. Enable that when you create the device.",
                self.advice
            ),
            _ => self.advice.to_owned(),
        }
    }
}

const SAMPLES: Dynamic = Dynamic::RASTERIZATION_SAMPLES_EXT;
const LOCATIONS: Dynamic = Dynamic::SAMPLE_LOCATIONS_EXT;
const LINE_MODE: Dynamic = Dynamic::LINE_RASTERIZATION_MODE_EXT;
const STREAM: Dynamic = Dynamic::RASTERIZATION_STREAM_EXT;

const STIPPLED: StateSet = StateSet::only(Dynamic::LINE_STIPPLE_ENABLE_EXT);
const LOCATED: StateSet = StateSet::only(Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT);
const DISCARDING: StateSet = StateSet::only(Dynamic::RASTERIZER_DISCARD_ENABLE);

const SAME_SAMPLES: &str =
    "A draw must have as many samples as its attachments. Change rasterizationSamples.";
const WHOLE_MASK: &str =
    "The mask must cover every sample. Pass the draw's sample count to vkCmdSetSampleMaskEXT.";
const ONE_PIXEL: &str =
    "The grid of sample locations must divide the largest one, which is one pixel. Make it 1 by 1.";
const ALL_LOCATED: &str =
    "Each sample needs one location. Make sampleLocationsPerPixel equal to rasterizationSamples.";
const QUERIED_STREAM: &str =
    "Rasterizing a stream other than 0 while generated primitives are counted";

/// Lets `?` leave a rule whose condition does not hold.
fn only_if(condition: bool) -> Option<()> {
    condition.then_some(())
}

fn overridden_state(now: &Situation) -> Option<String> {
    let overridden = now.overridden();
    only_if(overridden.intersects(RASTERIZATION_STATES))?;
    let rule = UNSET_RULES
        .iter()
        .find(|rule| overridden.contains(rule.state))?;
    Some(format!(
        "VK_DYNAMIC_STATE_{:?} was set after binding a pipeline in which it is static",
        rule.state
    ))
}

fn stippled_in(now: &Situation, mode: LineMode) -> Option<String> {
    only_if(now.has_pipeline)?;
    only_if(now.is_dynamic(LINE_MODE) || now.is_dynamic(Dynamic::LINE_STIPPLE_ENABLE_EXT))?;
    only_if(now.current(LINE_MODE)?.line_mode == mode)?;
    Some(format!("stippling is on, and the line mode is {mode:?}"))
}

fn lines_with_samples(now: &Situation) -> Option<String> {
    only_if(now.is_dynamic(LINE_MODE))?;
    let mode = now.current(LINE_MODE)?.line_mode;
    only_if(mode == LineMode::BRESENHAM || mode == LineMode::RECTANGULAR_SMOOTH)?;
    only_if(now.rasterizes_lines())?;
    let name = if now.is_on(Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT) {
        "alphaToCoverageEnable"
    } else if now.is_on(Dynamic::ALPHA_TO_ONE_ENABLE_EXT) {
        "alphaToOneEnable"
    } else if now.shades_samples() {
        "sampleShadingEnable"
    } else {
        return None;
    };
    Some(format!("the line mode is {mode:?}, and {name} is true"))
}

/// `counts` holds a flag for each count that the attachments have.
fn other_samples(now: &Situation, counts: u32) -> Option<String> {
    let samples = now.samples()?;
    let others = counts & !samples;
    only_if(others != 0 && now.rasterizes())?;
    let largest = 1 << others.ilog2();
    Some(format!(
        "rasterizationSamples is {samples}, and an attachment has {largest}"
    ))
}

/// A pipeline in dynamic rendering has a rule for each kind of attachment, which says more than the general one.
fn has_rule_for_each_attachment(now: &Situation) -> bool {
    now.has_pipeline && now.attachments.is_dynamic_rendering
}

fn other_samples_in_kind(now: &Situation, counts: u32) -> Option<String> {
    only_if(has_rule_for_each_attachment(now))?;
    other_samples(now, counts)
}

fn other_samples_in_any(now: &Situation) -> Option<String> {
    only_if(!has_rule_for_each_attachment(now))?;
    other_samples(now, now.attachments.all_samples())
}

/// How a pipeline must get a state for a rule to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Pipeline,
    Command,
}

fn comes_from(now: &Situation, state: Dynamic, source: Source) -> bool {
    let actual = if now.is_dynamic(state) {
        Source::Command
    } else {
        Source::Pipeline
    };
    now.has_pipeline && actual == source
}

fn short_mask(now: &Situation, samples: Source) -> Option<String> {
    only_if(comes_from(now, Dynamic::SAMPLE_MASK_EXT, Source::Command))?;
    only_if(comes_from(now, SAMPLES, samples))?;
    let samples = now.samples()?;
    let masked = now.current(Dynamic::SAMPLE_MASK_EXT)?.masked_samples;
    only_if(masked < samples)?;
    Some(format!(
        "the sample mask was set for {masked} of {samples} samples"
    ))
}

fn unlocated_samples(now: &Situation, locations: Source, samples: Source) -> Option<String> {
    only_if(comes_from(now, LOCATIONS, locations) && comes_from(now, SAMPLES, samples))?;
    let samples = now.samples()?;
    let located = now.current(LOCATIONS)?.grid.per_pixel;
    only_if(located != samples)?;
    Some(format!(
        "there are {located} locations for {samples} samples"
    ))
}

fn large_grid(now: &Situation, side: usize) -> Option<String> {
    let grid = now.current(LOCATIONS)?.grid;
    only_if(!divides_largest(grid, side, now.samples()?))?;
    let [width, height] = grid.size;
    Some(format!("the grid is {width} by {height}"))
}

fn large_dynamic_grid(now: &Situation, side: usize) -> Option<String> {
    only_if(now.is_dynamic(LOCATIONS) && now.is_dynamic(Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT))?;
    only_if(now.has_pipeline || now.has_stage(Stage::FRAGMENT))?;
    large_grid(now, side)
}

fn large_static_grid(now: &Situation, side: usize) -> Option<String> {
    only_if(comes_from(now, LOCATIONS, Source::Pipeline))?;
    only_if(comes_from(now, SAMPLES, Source::Command))?;
    large_grid(now, side)
}

fn queried_discard(now: &Situation) -> Option<String> {
    only_if(now.generated_primitive_queries > 0)?;
    Some("rasterizerDiscardEnable is true".to_owned())
}

fn queried_stream(now: &Situation, source: Source) -> Option<String> {
    only_if(now.generated_primitive_queries > 0 && comes_from(now, STREAM, source))?;
    let stream = now.current(STREAM)?.stream;
    only_if(stream != 0)?;
    Some(format!("rasterizationStream is {stream}"))
}

pub const COMBINATION_RULES: &[CombinationRule] = &[
    CombinationRule {
        ending: "None-08608",
        switched_on: StateSet::EMPTY,
        allowed_by: None,
        fault: overridden_state,
        advice: "Commands may set only what the bound pipeline leaves dynamic. Make the state dynamic, or drop \
                 the command.",
    },
    CombinationRule {
        ending: "stippledLineEnable-07495",
        switched_on: STIPPLED,
        allowed_by: Some("stippledRectangularLines"),
        fault: |now| stippled_in(now, LineMode::RECTANGULAR),
        advice: "Stippling rectangular lines",
    },
    CombinationRule {
        ending: "stippledLineEnable-07496",
        switched_on: STIPPLED,
        allowed_by: Some("stippledBresenhamLines"),
        fault: |now| stippled_in(now, LineMode::BRESENHAM),
        advice: "Stippling Bresenham lines",
    },
    CombinationRule {
        ending: "stippledLineEnable-07497",
        switched_on: STIPPLED,
        allowed_by: Some("stippledSmoothLines"),
        fault: |now| stippled_in(now, LineMode::RECTANGULAR_SMOOTH),
        advice: "Stippling smooth lines",
    },
    CombinationRule {
        ending: "stippledLineEnable-07498",
        switched_on: STIPPLED,
        allowed_by: Some("stippledRectangularLines"),
        fault: |now| stippled_in(now, LineMode::DEFAULT),
        advice: "Stippling default lines",
    },
    CombinationRule {
        ending: "None-10608",
        switched_on: StateSet::EMPTY,
        allowed_by: None,
        fault: lines_with_samples,
        advice: "Bresenham and smooth lines go with neither alpha to coverage, alpha to one nor sample shading. Turn \
                 those off, or choose another line mode.",
    },
    CombinationRule {
        ending: "None-08644",
        switched_on: StateSet::EMPTY,
        allowed_by: Some("multisampledRenderToSingleSampled"),
        fault: other_samples_in_any,
        advice: SAME_SAMPLES,
    },
    CombinationRule {
        ending: "multisampledRenderToSingleSampled-07285",
        switched_on: StateSet::EMPTY,
        allowed_by: Some("multisampledRenderToSingleSampled"),
        fault: |now| other_samples_in_kind(now, now.attachments.colour_samples),
        advice: SAME_SAMPLES,
    },
    CombinationRule {
        ending: "multisampledRenderToSingleSampled-07286",
        switched_on: StateSet::EMPTY,
        allowed_by: Some("multisampledRenderToSingleSampled"),
        fault: |now| other_samples_in_kind(now, now.attachments.depth_samples),
        advice: SAME_SAMPLES,
    },
    CombinationRule {
        ending: "multisampledRenderToSingleSampled-07287",
        switched_on: StateSet::EMPTY,
        allowed_by: Some("multisampledRenderToSingleSampled"),
        fault: |now| other_samples_in_kind(now, now.attachments.stencil_samples),
        advice: SAME_SAMPLES,
    },
    CombinationRule {
        ending: "samples-07472",
        switched_on: StateSet::EMPTY,
        allowed_by: None,
        fault: |now| short_mask(now, Source::Pipeline),
        advice: WHOLE_MASK,
    },
    CombinationRule {
        ending: "samples-07473",
        switched_on: StateSet::EMPTY,
        allowed_by: None,
        fault: |now| short_mask(now, Source::Command),
        advice: WHOLE_MASK,
    },
    CombinationRule {
        ending: "sampleLocationsPerPixel-07482",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| unlocated_samples(now, Source::Command, Source::Pipeline),
        advice: ALL_LOCATED,
    },
    CombinationRule {
        ending: "sampleLocationsPerPixel-07483",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| unlocated_samples(now, Source::Command, Source::Command),
        advice: ALL_LOCATED,
    },
    CombinationRule {
        ending: "sampleLocationsEnable-07938",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| unlocated_samples(now, Source::Pipeline, Source::Command),
        advice: ALL_LOCATED,
    },
    CombinationRule {
        ending: "sampleLocationsEnable-07485",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| large_dynamic_grid(now, WIDTH),
        advice: ONE_PIXEL,
    },
    CombinationRule {
        ending: "sampleLocationsEnable-07486",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| large_dynamic_grid(now, HEIGHT),
        advice: ONE_PIXEL,
    },
    CombinationRule {
        ending: "sampleLocationsEnable-07936",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| large_static_grid(now, WIDTH),
        advice: ONE_PIXEL,
    },
    CombinationRule {
        ending: "sampleLocationsEnable-07937",
        switched_on: LOCATED,
        allowed_by: None,
        fault: |now| large_static_grid(now, HEIGHT),
        advice: ONE_PIXEL,
    },
    CombinationRule {
        ending: "primitivesGeneratedQueryWithRasterizerDiscard-06708",
        switched_on: DISCARDING,
        allowed_by: Some("primitivesGeneratedQueryWithRasterizerDiscard"),
        fault: queried_discard,
        advice: "Discarding while generated primitives are counted",
    },
    CombinationRule {
        ending: "primitivesGeneratedQueryWithNonZeroStreams-06709",
        switched_on: StateSet::EMPTY,
        allowed_by: Some("primitivesGeneratedQueryWithNonZeroStreams"),
        fault: |now| queried_stream(now, Source::Pipeline),
        advice: QUERIED_STREAM,
    },
    CombinationRule {
        ending: "primitivesGeneratedQueryWithNonZeroStreams-07481",
        switched_on: StateSet::EMPTY,
        allowed_by: Some("primitivesGeneratedQueryWithNonZeroStreams"),
        fault: |now| queried_stream(now, Source::Command),
        advice: QUERIED_STREAM,
    },
];
