//! Replacing a file all at once.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::OutputError;

/// A file that is written beside its destination and renamed over it by [`commit`](Self::commit), so that a kill
/// or a full disk leaves the earlier file whole. Dropping it removes what was written.
pub struct AtomicFile {
    writer: BufWriter<File>,
    staged: StagedFile,
}

/// A complete file that waits to take its place, and holds no descriptor meanwhile.
pub(super) struct StagedFile {
    temporary: TempPath,
    destination: PathBuf,
    /// As the user wrote it, before links were followed.
    path: PathBuf,
}

const BUFFER_BYTES: usize = 1 << 16;
const MOST_LINKS: usize = 40;

impl AtomicFile {
    /// Fails now if `path` could not be replaced later.
    pub fn create(path: &Path) -> Result<Self, OutputError> {
        let failed = |error| OutputError::writing(path, error);
        let earlier = replaceable(path)?;
        let destination = follow_links(path).map_err(failed)?;
        let folder = folder_of(&destination);
        if !folder.is_dir() {
            let reason = format!("there is no folder `{}`", folder.display());
            return Err(OutputError::cannot_write(path, reason).with_hint("create the folder first"));
        }
        // Opened like any new file, so the umask decides who may read it.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".schemec-")
            .suffix(".part")
            .make_in(folder, |name| File::create_new(name))
            .map_err(failed)?
            .into_parts();
        if let Some(permissions) = earlier {
            // Some file systems have no permissions to set.
            file.set_permissions(permissions).ok();
        }
        let staged = StagedFile { temporary, destination, path: path.to_owned() };
        Ok(Self { writer: BufWriter::with_capacity(BUFFER_BYTES, file), staged })
    }

    pub fn path(&self) -> &Path {
        &self.staged.path
    }

    /// Lets `write` add to the file, and names the file in its error.
    pub fn write_with(&mut self, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<(), OutputError> {
        write(self).map_err(|error| OutputError::writing(self.path(), error))
    }

    /// Brings the contents to the disk and puts them in the destination's place.
    pub fn commit(self) -> Result<(), OutputError> {
        let folder = folder_of(&self.staged.destination).to_owned();
        self.stage()?.commit()?;
        // This makes the new name last through a power cut, on systems that can open a folder.
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }

    pub(super) fn stage(mut self) -> Result<StagedFile, OutputError> {
        self.write_with(|file| file.flush().and_then(|()| file.writer.get_ref().sync_all()))?;
        Ok(self.staged)
    }

    /// A nameless file on the destination's disk. The system's temporary folder often lives in memory.
    pub(super) fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(folder_of(&self.staged.destination))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl StagedFile {
    pub fn commit(self) -> Result<(), OutputError> {
        self.temporary.persist(&self.destination).map_err(|failure| OutputError::writing(&self.path, failure.error))
    }
}

/// Refuses what a rename must not replace, and gives the permissions of the earlier file if there is one.
pub(super) fn replaceable(path: &Path) -> Result<Option<Permissions>, OutputError> {
    let refuse = |reason, hint| Err(OutputError::cannot_write(path, reason).with_hint(hint));
    if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) || path.is_dir() {
        return refuse("it names a folder", "give the name of a file");
    }
    let metadata = match fs::metadata(path) {
        Ok(metadata) => metadata,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
        Err(error) => return Err(OutputError::writing(path, error)),
    };
    if !metadata.is_file() {
        return refuse("it is a device or a pipe", "give the name of an ordinary file");
    }
    if metadata.permissions().readonly() {
        return refuse("it is read-only", "make it writable, or choose another name");
    }
    File::options().append(true).open(path).map_err(|error| OutputError::writing(path, error))?;
    Ok(Some(metadata.permissions()))
}

/// Unlike `canonicalize`, this follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
