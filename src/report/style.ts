import { markup } from './markup.js';

export const STYLE = markup`<style>
  body { max-width: 1140px; margin: 0 auto; padding: 16px 20px 48px; font: 15px/1.5 system-ui, sans-serif;
    color: #1f2937; background: #fff; overflow-wrap: anywhere; }
  h1 { font-size: 24px; margin: 8px 0 12px; }
  h2 { font-size: 19px; margin: 24px 0 8px; }
  h3 { font-size: 15px; margin: 16px 0 8px; }
  small, dt { font-size: 13px; font-weight: normal; color: #596273; }
  svg { max-width: 100%; height: auto; }
  dl { display: flex; flex-wrap: wrap; gap: 8px 36px; }
  dd { margin: 0; }
  .note { margin: 8px 0; padding: 8px 14px; border-left: 4px solid #e69f00; background: #fdf6e3; }
  .note.good { border-color: #009e73; background: #e9f7f2; }
  .note.bad { border-color: #c0392b; background: #fdeeec; }
  .legend { position: sticky; top: 0; display: flex; flex-wrap: wrap; gap: 0 22px; align-items: baseline;
    margin: 0; padding: 8px 0; border-bottom: 1px solid #e3e6ea; background: #fff; }
  .figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(330px, 100%), 1fr)); gap: 14px; }
  figure { display: flex; flex-direction: column; max-width: 520px; margin: 0; break-inside: avoid; }
  figure svg { width: 100%; }
  figure.fault { outline: 2px solid #c0392b; outline-offset: 3px; }
  figcaption { max-height: 4.5em; overflow: auto; font-weight: 600; }
  summary { margin: 6px 0; cursor: pointer; }
  .groups { margin-left: 16px; }
</style>`;
