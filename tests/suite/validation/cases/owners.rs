//! The structures that own VUIDs.

pub const RASTERIZATION: &str = "VkPipelineRasterizationStateCreateInfo";
pub const MULTISAMPLE: &str = "VkPipelineMultisampleStateCreateInfo";
pub const PIPELINE: &str = "VkGraphicsPipelineCreateInfo";
pub const LINE_STATE: &str = "VkPipelineRasterizationLineStateCreateInfo";
pub const PROVOKING_STATE: &str = "VkPipelineRasterizationProvokingVertexStateCreateInfoEXT";
pub const CONSERVATIVE_STATE: &str = "VkPipelineRasterizationConservativeStateCreateInfoEXT";
pub const STREAM_STATE: &str = "VkPipelineRasterizationStateStreamCreateInfoEXT";
pub const REPRESENTATION: &str = "VkDepthBiasRepresentationInfoEXT";
pub const LOCATIONS_INFO: &str = "VkSampleLocationsInfoEXT";
