//! Lists the VUIDs that validation can name, from a copy of the specification's source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use vk_parse::RegistryChild;

use crate::workspace::{Workspace, run};

const LIST: &str = "cmdbuf/tests/vuids.txt";
const LINE_WIDTH: usize = 120;

/// The commands and structures whose VUIDs are all listed, by the start of their names.
const OWNERS: [&str; 9] = [
    "vkCmdDraw",
    "vkCmdSet",
    "VkDepthBias",
    "VkGraphicsPipelineCreateInfo",
    "VkPipelineMultisample",
    "VkPipelineRasterization",
    "VkPipelineSampleLocations",
    "VkPipelineViewportDepthClip",
    "VkSampleLocation",
];

/// The VUIDs that are listed for every command.
const ENDINGS: [&str; 2] = ["commandBuffer-parameter", "commandBuffer-recording"];

/// Reads the specification's AsciiDoc as it is built for Vulkan with every version and extension.
struct Reader {
    chapters: PathBuf,
    generated: PathBuf,
    /// The command or structure that shared rules are being included for.
    page: String,
    /// For the end of each VUID, the commands and structures that have it.
    owners: BTreeMap<String, BTreeSet<String>>,
}

/// In a condition `,` is or and `+` is and. Only the attributes of Vulkan SC are not defined.
fn is_defined(condition: &str) -> bool {
    condition.split(',').any(|all| {
        all.split('+')
            .all(|attribute| !attribute.starts_with("VKSC"))
    })
}

impl Reader {
    fn read(&mut self, path: &Path) -> Result<()> {
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read {}", path.display()))?;
        let mut conditions = Vec::new();
        for line in text.lines() {
            let directive = line
                .strip_suffix("[]")
                .and_then(|line| line.split_once("::"));
            match directive {
                Some(("ifdef", condition)) => conditions.push(is_defined(condition)),
                Some(("ifndef", condition)) => conditions.push(!is_defined(condition)),
                Some(("endif", _)) => {
                    conditions.pop();
                }
                _ if line.starts_with("ifeval::") => conditions.push(true),
                _ if conditions.contains(&false) || line.starts_with("//") => {}
                Some(("include", name)) => self.include(name)?,
                _ => self.scan(line),
            }
        }
        Ok(())
    }

    fn include(&mut self, name: &str) -> Result<()> {
        if let Some(chapter) = name.strip_prefix("{chapters}/") {
            return self.read(&self.chapters.join(chapter));
        }
        if let Some(implicit) = name.strip_prefix("{generated}/validity/") {
            let path = self.generated.join(implicit);
            // The extensions of Vulkan SC have no generated rules.
            if path.exists() {
                self.read(&path)?;
            }
        }
        Ok(())
    }

    fn scan(&mut self, line: &str) {
        if let Some(page) = line.strip_prefix(":refpage:") {
            self.page = page.trim().to_owned();
        }
        let Some((owner, ending)) = anchored_vuid(line) else {
            return;
        };
        let owner = owner.replace("{refpage}", &self.page);
        let is_about_recording =
            ending.starts_with("commandBuffer-") && !ending.ends_with(char::is_numeric);
        let is_listed = OWNERS.iter().any(|start| owner.starts_with(start)) && !is_about_recording;
        if is_listed || ENDINGS.contains(&ending) {
            self.owners
                .entry(ending.to_owned())
                .or_default()
                .insert(owner);
        }
    }
}

/// The two parts of a `[[VUID-owner-ending]]` in `line`.
fn anchored_vuid(line: &str) -> Option<(&str, &str)> {
    let (_, rest) = line.split_once("[[VUID-")?;
    let (vuid, _) = rest.split_once("]]")?;
    vuid.split_once('-')
}

/// The names of the extensions that the specification's registry has for Vulkan.
fn extension_names(source: &Path) -> Result<Vec<String>> {
    let (vk_parse::Registry(sections), _warnings) =
        vk_parse::parse_file(&source.join("xml/vk.xml"))
            .map_err(|error| anyhow!("cannot parse vk.xml: {error:?}"))?;
    let mut extensions = Vec::new();
    for section in sections {
        let RegistryChild::Extensions(list) = section else {
            continue;
        };
        for extension in list.children {
            let apis = extension.supported.unwrap_or_default();
            if apis.split(',').any(|api| api == "vulkan") {
                extensions.push(extension.name);
            }
        }
    }
    Ok(extensions)
}

/// The implicit rules are not in the source: a script of the specification writes them from its registry.
fn generate_implicit_rules(source: &Path, folder: &Path) -> Result<()> {
    let extensions = extension_names(source)?;
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    std::fs::create_dir_all(folder)?;
    let mut script = Command::new("python3");
    script.current_dir(source);
    script.args(["-B", "scripts/genvk.py", "-registry", "xml/vk.xml"]);
    script.arg("-extension").arg(extensions.join(" "));
    script.arg("-o").arg(folder).arg("validinc");
    run(&mut script)
}

fn version(source: &Path) -> Result<String> {
    let log = std::fs::read_to_string(source.join("ChangeLog.adoc"))
        .context("cannot read ChangeLog.adoc")?;
    let latest = log.lines().find(|line| line.starts_with("Change log for"));
    let words = latest.unwrap_or_default().split(' ');
    let after_vulkan = words.skip_while(|word| *word != "Vulkan").nth(1);
    let version = after_vulkan.context("ChangeLog.adoc names no version")?;
    Ok(version.to_owned())
}

fn wrapped<'a>(indent: &str, words: impl IntoIterator<Item = &'a String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < LINE_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n")
}

pub fn write(workspace: &Workspace, source: &Path) -> Result<()> {
    let version = version(source)?;
    let generated = workspace.target.join("vuids");
    generate_implicit_rules(source, &generated)?;
    let mut reader = Reader {
        chapters: source.join("chapters"),
        generated,
        page: String::new(),
        owners: BTreeMap::new(),
    };
    reader.read(&source.join("vkspec.adoc"))?;
    ensure!(
        !reader.owners.is_empty(),
        "{} holds no VUID",
        source.display()
    );

    let mut groups: BTreeMap<&BTreeSet<String>, Vec<&String>> = BTreeMap::new();
    for (ending, owners) in &reader.owners {
        groups.entry(owners).or_default().push(ending);
    }
    let mut text = format!(
        "# Vulkan {version}\n\
         # Generated by `cargo xtask vuids` from the Vulkan specification (github.com/KhronosGroup/Vulkan-Docs), which is\n\
         # copyright The Khronos Group Inc. under CC-BY-4.0. It holds only identifiers. Do not edit.\n\
         # In each paragraph, every command or structure has every indented ending: VUID-<name>-<ending>.\n"
    );
    for (owners, endings) in groups {
        text += &format!("\n{}\n{}\n", wrapped("", owners), wrapped("  ", endings));
    }
    std::fs::write(workspace.root.join(LIST), text).with_context(|| format!("cannot write {LIST}"))
}
