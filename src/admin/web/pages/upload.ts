import { ApiError, call } from '../api.ts';
import { el } from '../dom.ts';
import { count } from '../format.ts';
import { button, confirmed, notify, openDialog, reasonOf, report } from '../widgets.ts';

type Upload = (files: File[]) => Promise<void>;

export function uploadButton(upload: Upload): HTMLElement {
  const picker = el('input', { type: 'file', multiple: true });
  picker.addEventListener('change', () => {
    upload([...(picker.files ?? [])]).catch(report);
    picker.value = '';
  });
  return button('Upload', () => picker.click(), 'primary');
}

export function acceptDrops(target: HTMLElement, upload: Upload): void {
  target.addEventListener('dragover', ({ dataTransfer }) => {
    target.classList.toggle('dropping', dataTransfer?.types.includes('Files') === true);
  });
  for (const name of ['dragleave', 'drop']) target.addEventListener(name, () => target.classList.remove('dropping'));
  target.addEventListener('drop', ({ dataTransfer }) => {
    if ([...(dataTransfer?.items ?? [])].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
      notify('Drop files, not folders. “pinbridge import” brings in a whole folder.');
    } else if (dataTransfer?.files.length) {
      upload([...dataTransfer.files]).catch(report);
    }
  });
  // Dragging one of the grid's own pictures would upload it again.
  target.addEventListener('dragstart', (event) => event.preventDefault());
}

/** One after another. A file that fails does not stop the rest. */
export async function uploadFiles(bucket: string, folder: string, files: File[]): Promise<void> {
  const failures: string[] = [];
  let stored = 0;
  for (const [index, file] of files.entries()) {
    notify(`Uploading ${file.name} (${index + 1} of ${files.length})…`);
    try {
      if (await uploadFile(bucket, folder + file.name, file)) stored++;
    } catch (error) {
      failures.push(`${file.name}: ${reasonOf(error)}`);
    }
  }
  notify(`Uploaded ${count(stored, 'file')}.`);
  if (failures.length > 0) openDialog('Not uploaded', ...failures.map((text) => el('p', { class: 'problem' }, text)));
}

async function uploadFile(bucket: string, key: string, file: File): Promise<boolean> {
  try {
    await call('PUT object', { bucket, key, replace: 'false' }, file);
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 412)) throw error;
    if (!(await confirmed('Replace this object?', `${key} exists already. Its content is lost.`, 'Replace')))
      return false;
    await call('PUT object', { bucket, key, replace: 'true' }, file);
  }
  return true;
}
